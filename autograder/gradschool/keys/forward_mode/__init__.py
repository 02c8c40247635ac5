"""The keys of lesson 12, forward mode."""
