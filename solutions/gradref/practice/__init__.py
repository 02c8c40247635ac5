"""Automatic differentiation at work: networks, memory, curvature and training."""
