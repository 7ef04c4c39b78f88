"""The order book: what has been placed, received and cancelled, and what is still to be placed."""
