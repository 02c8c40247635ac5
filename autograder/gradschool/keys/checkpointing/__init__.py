"""The keys of lesson 16, checkpointing."""
