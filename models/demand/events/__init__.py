"""The effects of listed events and public holidays.

`fit.py` is the estimator, and `terms.py` says what it estimates. `tier.py` fits one tier of the hierarchy.
`holidays.py` gives what all public holidays have in common, which is where each one's own effect starts from.
"""
