"""The keys of lesson 04, parabolic interpolation."""
