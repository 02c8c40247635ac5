"""Canvas, Moodle and Blackboard: their zips of submissions, and their grade sheets."""
