"""Lesson 06, the Wolfe conditions."""

EXERCISES = ("wolfe_holds", "cubic_step", "strong_wolfe", "gradient_descent")
