"""The name under which a notebook's test cells call the hidden test."""

from importlib.util import find_spec

if not find_spec("gradkit.lessons"):  # in source/UNIT, the unit's own toolkit hides the installed one
    raise ImportError("This folder's gradkit is from gradschool 0.1.0. Run `gradschool upgrade` in the course folder.")

from gradschool.hooks.hidden_test import mark

__all__ = ["mark"]
