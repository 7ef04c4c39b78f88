"""The report of `inspect`: as words, and as a page."""
