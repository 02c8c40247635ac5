"""The keys of lesson 14, the cost of differentiation."""
