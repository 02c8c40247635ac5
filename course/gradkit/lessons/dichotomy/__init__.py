"""Lesson 02, dichotomy."""

EXERCISES = ("dichotomy_iterations", "dichotomy", "dichotomy_bounds", "costly_valley")
