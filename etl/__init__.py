"""Reads and checks the retailer's files; builds the calendar, hierarchy and panel."""
