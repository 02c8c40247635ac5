"""One module for each system. To add one, subclass `System` and list it here."""

from gradschool.lms.systems.base import System
from gradschool.lms.systems.blackboard import Blackboard
from gradschool.lms.systems.brightspace import Brightspace
from gradschool.lms.systems.canvas import Canvas
from gradschool.lms.systems.classroom import Classroom
from gradschool.lms.systems.folders import Folders
from gradschool.lms.systems.ilias import Ilias
from gradschool.lms.systems.moodle import Moodle
from gradschool.lms.systems.sakai import Sakai

# They are tried in this order, so one whose names or headers also fit another's rule comes before that other.
_ALL = (Moodle(), Brightspace(), Sakai(), Blackboard(), Canvas(), Ilias(), Classroom(), Folders())
SYSTEMS: dict[str, System] = {system.name: system for system in _ALL}
