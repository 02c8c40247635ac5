"""Point to the place in a wrong answer. Only the visible check asks for this, and it plays no part in a mark."""
