"""How a store or a product is written for people, on pages and in messages."""


def name_and_id(name: str | None, id: str) -> str:
    """As in "Oat milk (P12)": people know the name, and their other systems the id. With no name, the id alone."""
    return f"{name} ({id})" if name and name != id else id
