"""Lesson 03, golden-section search."""

EXERCISES = ("golden_points", "golden_calls", "golden_section", "convergence_rate")
