"""What a student runs: a self-study workspace, and the checks on it."""
