"""Lesson 13, reverse mode."""

EXERCISES = ("adjoint_trace", "backward_pass", "unbroadcast", "matmul_vjp", "grad", "jacobian_by_rows")
