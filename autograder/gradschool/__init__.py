"""The instructor's side of the course: hidden checks, grading, LMS files and the command line."""

__version__ = "0.2.0"
