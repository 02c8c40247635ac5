"""The keys of lesson 17, Hessian-vector products."""
