"""How gradref answers the exercises of lesson 12, forward mode."""

from gradref.programs import forward_mode as reference

ANSWERS = {
    "tangent_trace": reference.tangent_trace,
    "elementary_rule": reference.elementary_rule,
    "Dual": reference.Dual,
    "jvp": lambda f, x, v, Dual: reference.jvp(f, x, v),
    "jacobian_by_columns": reference.jacobian_by_columns,
}
