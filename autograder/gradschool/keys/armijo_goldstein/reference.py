"""How gradref answers the exercises of lesson 05, the conditions of Armijo and Goldstein."""

from gradref.search import armijo_goldstein as reference

ANSWERS = {
    "restrict_to_line": reference.restrict_to_line,
    "armijo_holds": reference.armijo_holds,
    "backtracking": lambda *args: reference.backtracking(*args).x,
    "goldstein_verdict": reference.goldstein_verdict,
    "goldstein_search": lambda *args: reference.goldstein(*args).x,
}
