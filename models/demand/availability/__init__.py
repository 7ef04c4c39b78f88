"""One account of when each product was on the shelf. Everything that learns from sales reads it.

records.py          what stock counts and late deliveries say
gaps.py             the probability that a product was off the shelf, where they say nothing
closed_seasons.py   which of those gaps come back every year
lost_sales.py       the demand of a period that sold out
outlook.py          whether a product that is off the shelf tonight has ended
chances.py          from demand to sales, which an empty shelf may cut short
"""
