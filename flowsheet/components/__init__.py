"""Pure compounds and pairs of them: their names, data sources, correlations and binary parameters.

It knows no mixtures. It may use only the solver.
"""
