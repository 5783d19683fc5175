"""The named ways to simulate and to optimize, each a list that is tried in order.

It may use `diagnostics`, `sqp` and the rooms below those.
"""
