"""Exercises that an instructor adds in their own course folder: scaffolding, verifying and keying them."""
