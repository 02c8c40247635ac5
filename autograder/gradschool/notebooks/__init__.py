"""Reading, releasing and repairing notebooks."""
