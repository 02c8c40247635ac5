"""The keys of lesson 18, the capstone."""
