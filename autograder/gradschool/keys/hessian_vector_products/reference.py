"""How gradref answers the exercises of lesson 17, Hessian-vector products."""

import gradref
from gradref.practice import hessian_vector_products as reference

ANSWERS = {
    "hvp": gradref.hvp,
    "conjugate_gradients": reference.conjugate_gradients,
    "newton_cg": reference.newton_cg,
    "diagonal_curvatures": reference.diagonal_curvatures,
    "prune_by_saliency": reference.prune_by_saliency,
}
