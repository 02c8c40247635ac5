"""The keys of lesson 15, backpropagation."""
