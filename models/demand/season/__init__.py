"""The season: the part of a series' sales that comes back at the same time of each year.

Read the files in this order. docs/method.md tells the same story with numbers.

    fit.py            goes down the tiers, and adds up what each node's years have in common
    bands.py          splits a node's log ratio of sold to expected units into broad and sharp movements
    alignment.py      finds each period's counterparts in other years, by the date or by a moving feast
    between_years.py  shrinks the mean of those counterparts by how well the years agree
    single_year.py    does so where there is only one year, from how well the node's two halves agree

With under a year of history, first_christmas.py stands in for them all.

Throughout, `sold` and `expected` are nodes x periods. `expected` is what a node would sell with no season of its own.
"""
