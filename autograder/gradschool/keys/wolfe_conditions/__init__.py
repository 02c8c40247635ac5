"""The keys of lesson 06, the Wolfe conditions."""
