"""The keys of lesson 01, unimodality."""
