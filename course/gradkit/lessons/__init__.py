"""One package for each lesson. It names its exercises in `EXERCISES`, and holds their checks and its figures."""
