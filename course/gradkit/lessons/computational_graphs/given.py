"""The basic functions of lesson 11. Here they are out of reach of a notebook's own `sum` or `max`."""

import math
from typing import Any

OPERATIONS: dict[str, Any] = {
    "add": lambda *terms: sum(terms),  # any number of operands
    "sub": lambda a, b: a - b,
    "mul": lambda a, b: a * b,
    "div": lambda a, b: a / b,
    "max": lambda a, b: max(a, b),
    "neg": lambda a: -a,
    "exp": math.exp,
    "log": math.log,
    "sqrt": math.sqrt,
    "sin": math.sin,
    "cos": math.cos,
    "tanh": math.tanh,
}
