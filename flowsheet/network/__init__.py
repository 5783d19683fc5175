"""What a plant is made of: streams, units and their declarations, and the network that joins them.

It builds equations and never solves them. It may use `thermo`, `components` and the solver.
"""
