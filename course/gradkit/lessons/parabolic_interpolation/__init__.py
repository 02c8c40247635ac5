"""Lesson 04, parabolic interpolation."""

EXERCISES = ("parabola_vertex", "parabolic_steps", "convergence_order", "safeguarded_search")
