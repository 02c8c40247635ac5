"""The keys of lesson 09, the chain rule."""
