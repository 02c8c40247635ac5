"""Matrix calculus: derivatives in closed form, and numerical ones to check them."""
