"""Try one operation on a student's `Dual`, and name the rule that went wrong."""

import operator
from typing import Any

import numpy as np

from gradkit.machinery.compare import array, brief, close
from gradkit.machinery.exercise import Case, Fault, Mistake, Observation
from gradkit.machinery.mistakes import CHANGES_INPUT, SWAPPED_OPERANDS

Operand = tuple[float, float] | float  # a dual number, or a plain one

SUM_RULE = Mistake(
    "sum-rule", "The tangent of a sum, a difference or a negation is wrong. What are the weights of its arcs?"
)
PRODUCT_RULE = Mistake(
    "product-rule", "The tangent of a product is wrong. Each factor's tangent is weighted by the other's value."
)
QUOTIENT_RULE = Mistake(
    "quotient-rule",
    "The tangent of a quotient is wrong. Look at the weight of the denominator's arc: its sign, and its power.",
)
POWER_RULE = Mistake("power-rule", "The tangent of a power is wrong. What is the derivative of a power by its base?")
TANGENTS_ALONE = Mistake(
    "tangents-alone",
    "It does to the tangents what it does to the values. That works for sums, but in a product or a quotient "
    "the values take part in the tangent too.",
)
NO_CHAIN = Mistake(
    "no-chain-rule",
    "An arc's weight stands alone, which is right only when the operand's tangent is 1. Where does that tangent go?",
)
MOVING_CONSTANT = Mistake(
    "moving-constant", "A plain number has changed the tangent of a sum or a difference. What is a constant's tangent?"
)
UNSCALED = Mistake("unscaled-tangent", "The value is scaled by the number, and the tangent is left as it was.")
WRONG_ARITHMETIC = Mistake(
    "wrong-arithmetic", "The value is wrong. It should be what the same operation gives on plain numbers."
)
NO_METHOD = Mistake(
    "no-method",
    "Python finds no method for this operation. `/` calls `__truediv__`, and a number on the left calls the "
    "reflected method, such as `__rmul__`.",
)
NUMBER_AS_DUAL = Mistake(
    "number-as-dual", "It reads an attribute of a plain number. The other operand may be an `int` or a `float`."
)
NOT_A_DUAL = Mistake("not-a-dual", "The result must be a `Dual`, or the next operation cannot continue from it.")
POWER_AT_ZERO = Mistake(
    "power-at-zero",
    "A whole power is smooth at 0, but this divides by the base there, or raises it to a negative power. "
    "Which exponent needs a case of its own?",
)

_OPERATORS: dict[str, Any] = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}
_OPERATORS |= {"**": operator.pow, "neg": operator.neg}
_RULES = {"*": PRODUCT_RULE, "/": QUOTIENT_RULE, "**": POWER_RULE}
_REFUSALS = {mistake.name: mistake for mistake in (NO_METHOD, NUMBER_AS_DUAL, NOT_A_DUAL, POWER_AT_ZERO)}


def operation(sign: str, operands: tuple[Operand, ...], want: tuple[float, float]) -> Case:
    """A case, in the group that the kinds of its operands decide."""
    shown = [f"Dual{brief(x)}" if isinstance(x, tuple) else brief(x) for x in operands]
    group = "main" if isinstance(operands[-1], tuple) else "powers" if sign == "**" else "right"
    label = f"-{shown[0]}" if sign == "neg" else f" {sign} ".join(shown)
    return Case((sign, operands), want, group if isinstance(operands[0], tuple) else "left", label)


def operate(dual: Any, sign: str, operands: tuple[Operand, ...]) -> dict[str, Any] | None:
    given = [dual(*x) if isinstance(x, tuple) else x for x in operands]
    kind = type(dual(1.0, 1.0))
    try:
        result = _OPERATORS[sign](*given)
    except TypeError as error:
        if error.__traceback__ and error.__traceback__.tb_next:  # it comes from inside a method
            raise
        return {"refusal": NO_METHOD.name}
    except AttributeError as error:
        if not any(error.obj is x for x in operands):
            raise
        return {"refusal": NUMBER_AS_DUAL.name}
    except ZeroDivisionError:
        if sign != "**" or np.ravel(operands[0])[0] != 0:
            raise
        return {"refusal": POWER_AT_ZERO.name}
    if not isinstance(result, kind):
        return None if result is None else {"refusal": NOT_A_DUAL.name}
    after = [(x.value, x.tangent) if isinstance(x, kind) else x for x in given]
    return {"pair": (result.value, result.tangent), "kept": after == list(operands)}


def _tangent_mistake(sign: str, operands: tuple[Operand, ...], got: float, want: float) -> Mistake:
    tangents = [x[1] for x in operands if isinstance(x, tuple)]
    if sign == "**" and close(got * tangents[0], want):
        return NO_CHAIN
    if sign in ("*", "/") and len(tangents) == 2 and tangents[1] and close(got, _OPERATORS[sign](*tangents)):
        return TANGENTS_ALONE
    if sign in ("*", "/") and len(tangents) == 1 and close(got, tangents[0]):
        return UNSCALED
    if sign in ("+", "-") and len(tangents) == 1 and not close(got, -want):
        return MOVING_CONSTANT
    return _RULES.get(sign, SUM_RULE)


def follows_the_rule(case: Case, seen: Observation) -> None:
    (sign, operands), (value, tangent) = case.args, case.want
    if "refusal" in seen.value:
        raise Fault(_REFUSALS[seen.value["refusal"]])
    if sign == "**" and operands[0][0] == 0 and not np.isfinite(seen.value["pair"]).all():
        raise Fault(POWER_AT_ZERO, f"It gave Dual{brief(seen.value['pair'])}.")
    got = array(seen.value["pair"], (2,))
    evidence = f"It gave Dual{brief(tuple(got))}, where Dual{brief(case.want)} is right."
    if not close(got[0], value):
        swapped = close(got[0], -value) if sign == "-" else sign == "/" and close(got[0] * value, 1)
        raise Fault(SWAPPED_OPERANDS if swapped and case.group == "left" else WRONG_ARITHMETIC, evidence)
    if not close(got[1], tangent):
        raise Fault(_tangent_mistake(sign, operands, got[1], tangent), evidence)
    if case.group != "main":  # there it has a criterion of its own
        keeps_operands(case, seen)


def keeps_operands(case: Case, seen: Observation) -> None:
    if not seen.value["kept"]:
        raise Fault(CHANGES_INPUT, "After the operation, an operand had another value or tangent.")
