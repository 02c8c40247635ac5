"""The name under which a notebook's test cells call the hidden test."""

from gradschool.hooks.hidden_test import mark

__all__ = ["mark"]
