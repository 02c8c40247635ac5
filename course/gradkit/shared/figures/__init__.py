"""The drawings that two or more lessons use."""
