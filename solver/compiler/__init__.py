"""From expressions to numbers: lower the graph to patterns, generate a kernel for each, and run them in batches.

The result is a `Program`, which gives values, a sparse Jacobian and curvature. It may use `symbolic`.
"""
