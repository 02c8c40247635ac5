"""How gradref answers the exercises of lesson 02, dichotomy."""

from gradref.search import dichotomy as reference

ANSWERS = {
    "dichotomy_iterations": reference.dichotomy_iterations,
    "dichotomy": lambda *args: reference.dichotomy(*args).x,
    "dichotomy_bounds": reference.dichotomy_bounds,
    "costly_valley": reference.costly_valley,
}
