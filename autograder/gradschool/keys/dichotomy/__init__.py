"""The keys of lesson 02, dichotomy."""
