"""Lesson 07, gradient, Jacobian and Hessian."""

EXERCISES = ("wave_gradient", "directional_derivative", "arm_jacobian", "wave_hessian", "mixed_partials")
