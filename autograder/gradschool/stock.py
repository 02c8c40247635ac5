"""The names under which a course's `nbgrader_config.py` finds our preprocessors."""

from gradschool.hooks.preprocessors import Execute, HideSecrets, Repair

__all__ = ["Execute", "HideSecrets", "Repair"]
