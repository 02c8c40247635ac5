"""The name under which a notebook's test cells call the hidden test."""

import sys

from gradschool.hooks.installed_toolkit import prefer_installed

prefer_installed(vars(sys.modules["__main__"]))

from gradschool.hooks.hidden_test import mark  # noqa: E402

__all__ = ["mark"]
