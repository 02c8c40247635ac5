"""The course as it is shipped, and an instructor's course folder with the files that it stores."""
