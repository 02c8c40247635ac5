"""Straight-line programs, and differentiating them in both modes."""
