"""Solve a plant with no guesses: unit by unit with easy specifications, and from there to the real ones.

It may use `checks`, `network` and the rooms below those.
"""
