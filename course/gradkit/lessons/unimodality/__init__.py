"""Lesson 01, unimodality."""

EXERCISES = ("is_unimodal", "cut_bracket", "first_bracket", "decoy")
