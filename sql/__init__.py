"""Every query, view, audit and migration, as files that a person can read and run."""

import re
from functools import cache
from pathlib import Path

FOLDER = Path(__file__).parent


@cache
def text(name: str) -> str:
    """The statement in `name`.sql, such as "panel/series"."""
    return (FOLDER / f"{name}.sql").read_text(encoding="utf-8")


def filled(name: str, /, **pieces: str) -> str:
    """The statement with our own SQL in place of each {piece}. Other braces, as in format('{}', x), stay."""

    def fill(found: re.Match[str]) -> str:
        piece = pieces.get(found[1], found[0])
        line_so_far = found.string[: found.start()].rpartition("\n")[2]
        # In a comment, a piece's second line would run as SQL.
        return " ".join(piece.split()) if "--" in line_so_far else piece

    # At one go, so that braces inside a piece stay as they are.
    return re.sub(r"\{(\w+)\}", fill, text(name))


def names(folder: str) -> list[str]:
    """The statements of one folder, in file order."""
    return [f"{folder}/{path.stem}" for path in sorted((FOLDER / folder).glob("*.sql"))]


def literal(value: object) -> str:
    """Text as a SQL string, for the few places where DuckDB takes no parameter."""
    return "'" + str(value).replace("'", "''") + "'"


def identifier(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'
