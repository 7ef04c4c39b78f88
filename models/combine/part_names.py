"""The parts of a forecast that are no cause of demand. Apart from parts.py, so that a page need not import Numba."""

USUAL = "usual"
CLOSED = "closed"
OTHER = "other"
STORE_TREND = "store trend"
UNPLANNED = "unplanned promotions"
OVERRIDE = "override"
