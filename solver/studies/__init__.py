"""Questions that take many runs, or the derivatives of one: sweeps and sensitivities.

It may use `runs` and the rooms below that. It imports pandas, so it is loaded on first use.
"""
