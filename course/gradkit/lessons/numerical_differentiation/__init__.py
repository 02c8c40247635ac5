"""Lesson 10, numerical differentiation."""

EXERCISES = (
    "difference_quotients",
    "best_central_step",
    "forward_difference_gradient",
    "complex_step",
    "complex_safe_penalty",
    "bad_entries",
)
