"""The keys of lesson 05, the conditions of Armijo and Goldstein."""
