"""How gradref answers the exercises of lesson 11, computational graphs."""

from gradref.programs import computational_graphs as reference

ANSWERS = {
    "evaluate_program": reference.evaluate_program,
    "formula_program": reference.formula_program,
    "topological_order": reference.topological_order,
    "path_sum": reference.path_sum,
}
