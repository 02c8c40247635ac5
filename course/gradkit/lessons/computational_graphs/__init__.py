"""Lesson 11, computational graphs."""

EXERCISES = ("evaluate_program", "formula_program", "topological_order", "path_sum")
