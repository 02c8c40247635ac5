"""Lesson 14, the cost of differentiation."""

EXERCISES = ("gradient_program", "choose_mode", "matrix_chain_cost", "banded_jacobian")
