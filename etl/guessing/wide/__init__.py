"""Recognises wide sheets: those with a column for each period, or for each product."""
