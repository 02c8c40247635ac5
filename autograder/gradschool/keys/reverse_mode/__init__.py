"""The keys of lesson 13, reverse mode."""
