"""The names under which a course's `nbgrader_config.py` finds our preprocessors."""

from gradschool.hooks.preprocessors import DropUnusedPictures, Execute, HideSecrets, Repair

__all__ = ["DropUnusedPictures", "Execute", "HideSecrets", "Repair"]
