"""What a shop's records can say of one shelf in one period. These are the values of `Panel.shelf`."""

UNKNOWN = 0
STOCKED = 1  # it had stock
REFILLED = 2  # it had stock at the end, after a count that found none
SHORT = 3  # it may have run short: a delivery was late, or it was soon found empty
SOLD_OUT = 4  # its sales stopped at an empty shelf
EMPTY = 5  # it had nothing to sell
