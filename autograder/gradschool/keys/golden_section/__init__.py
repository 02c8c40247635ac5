"""The keys of lesson 03, golden-section search."""
