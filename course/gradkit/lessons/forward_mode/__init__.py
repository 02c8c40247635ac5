"""Lesson 12, forward mode."""

EXERCISES = ("tangent_trace", "elementary_rule", "Dual", "jvp", "jacobian_by_columns")
