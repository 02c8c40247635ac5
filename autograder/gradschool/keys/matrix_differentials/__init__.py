"""The keys of lesson 08, matrix differentials."""
