"""Judge a plant: the audit of a solution, the likely causes of a failure, and the faults of a user's own unit.

It may use `network` and the rooms below that.
"""
