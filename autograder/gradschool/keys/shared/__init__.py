"""The random problems that two or more lessons draw on, by subject."""
