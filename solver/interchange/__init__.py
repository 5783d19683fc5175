"""The ways in and out: saved cases, AMPL's NL format, and the reduced SQP as a method of SciPy.

It may use `runs` and the rooms below that.
"""
