"""`gradschool mark`: a page on which a person marks one question for the whole class."""
