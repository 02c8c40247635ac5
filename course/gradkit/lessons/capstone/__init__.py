"""Lesson 18, the capstone."""

EXERCISES = ("cross_entropy", "digit_logits", "lbfgs_direction", "train", "minimise_on_budget")
