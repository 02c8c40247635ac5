"""Lesson 08, matrix differentials."""

EXERCISES = (
    "grad_quadratic",
    "grad_least_squares",
    "grad_log_quadratic",
    "grad_trace_product",
    "gram_inverse_differential",
    "grad_det",
    "grad_logdet",
)
