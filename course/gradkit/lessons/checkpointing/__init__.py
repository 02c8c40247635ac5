"""Lesson 16, checkpointing."""

EXERCISES = ("store_all", "store_nothing", "store_segments", "store_midpoints", "fewest_steps")
