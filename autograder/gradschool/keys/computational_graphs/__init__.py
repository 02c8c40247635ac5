"""The keys of lesson 11, computational graphs."""
