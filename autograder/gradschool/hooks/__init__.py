"""What runs inside nbgrader and its kernels, so that stock nbgrader gives our marks."""
