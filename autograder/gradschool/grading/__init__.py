"""`gradschool grade`: from submitted/ to autograded/ and the gradebook."""
