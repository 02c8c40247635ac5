"""Hides an optional package of jsonschema from the tests and from the programs that they start.

It builds a grammar for web addresses on import, which takes a third of the time of each nbgrader command.
"""

raise ImportError("left out of the tests")
