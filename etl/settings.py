"""The config section that says how to read the retailer's files."""

from models.settings import Section


class InputSettings(Section):
    pass
