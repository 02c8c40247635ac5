"""What two or more lessons use, by subject."""
