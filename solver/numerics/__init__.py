"""Numerical methods for a `Problem`: factors of its Jacobian, Newton, restoration and path following.

They see arrays and never a model. It may use `structure`, `compiler` and `symbolic`.
"""
