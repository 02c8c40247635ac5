"""The processes in which students' code runs, and the limits on them."""
