"""The keys of lesson 10, numerical differentiation."""
