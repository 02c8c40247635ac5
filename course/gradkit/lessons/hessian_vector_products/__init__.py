"""Lesson 17, Hessian-vector products."""

EXERCISES = ("hvp", "conjugate_gradients", "newton_cg", "diagonal_curvatures", "prune_by_saliency")
