"""Lesson 05, the conditions of Armijo and Goldstein."""

EXERCISES = ("restrict_to_line", "armijo_holds", "backtracking", "goldstein_verdict", "goldstein_search")
