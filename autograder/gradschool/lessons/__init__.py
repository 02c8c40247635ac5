"""Each lesson's hidden cases: one function per exercise, named after it, from a random generator to cases."""
