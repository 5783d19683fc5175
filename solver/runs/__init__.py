"""One call of `solve` or `minimize`, from a model's equations to a verified result or an explained error.

It may use `strategies` and the rooms below that.
"""
