"""The direct route: one set of trees over all series, which corrects baseline x lift x calendar.

The idea of one regression over all series is from the last pages of Ryabenko's lecture; see docs/papers.md.
"""
