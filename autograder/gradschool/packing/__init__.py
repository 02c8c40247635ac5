"""`gradschool pack`: a unit as one file, for students or for a service that grades it."""
