"""Self-contained HTML pages: feedback for each student, and the report on a class."""
