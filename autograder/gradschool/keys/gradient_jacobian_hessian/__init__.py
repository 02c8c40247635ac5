"""The keys of lesson 07, gradient, Jacobian and Hessian."""
