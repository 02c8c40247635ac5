"""The command line: its commands, and what they print."""

from gradschool.cli.commands import main

__all__ = ["main"]
