"""Learning management systems: their zips of submissions, their grade sheets, and the feedback that they take back."""
