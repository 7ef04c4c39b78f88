"""The statements that are sent for a user's query, each in the SQL of its database."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

import sqlalchemy as sa
from sqlalchemy.engine import Dialect

# Stands for the user's text while SQLAlchemy compiles, which would take its colons and percent signs for parameters.
PLACEHOLDER = "/* the query */"
_TRANSACT_SQL_TOKEN = re.compile(
    r"""
    (?P<comment> --[^\n]* | /\*.*?\*/ )
    | '(?:''|[^'])*' | "(?:""|[^"])*" | \[(?:\]\]|[^]])*\]  # a string, or a quoted name
    | [\w@#$.]+
    | \S
    """,
    re.VERBOSE | re.DOTALL,
)


@dataclass(frozen=True, kw_only=True)
class Parts:
    """A query, cut into what a subquery may hold and what must stand before and after the whole statement."""

    before: str = ""
    body: str
    after: str = ""


class Statements:
    """Each takes the user's query as a subquery. A column's name is the key that SQLAlchemy's result gives it."""

    def __init__(self, query: str, dialect: Dialect) -> None:
        query = query.strip().rstrip(";")
        self._dialect = dialect
        self._parts = _cut_transact_sql(query) if dialect.name == "mssql" else Parts(body=query)
        self._source = sa.text(PLACEHOLDER).columns().subquery("source")
        self._rows: sa.Select = sa.select(sa.literal_column("*")).select_from(self._source)

    def no_rows(self) -> str:
        return self._compiled(self._rows.where(sa.false()))

    def all_rows(self) -> str:
        return self._compiled(self._rows)

    def one_value(self, name: str) -> str:
        column: sa.ColumnClause = sa.column(name)
        return self._compiled(sa.select(column).select_from(self._source).where(column.is_not(None)).limit(1))

    def rows_since(self, name: str, first: date, *, as_text: bool) -> str:
        """`as_text`: the column holds its dates as ISO text."""
        bound: sa.ColumnElement = sa.literal(first.isoformat()) if as_text else sa.literal(first)
        if self._dialect.name == "mssql" and not as_text:
            # Beside a DATETIME, a bare '2024-03-05' is the 3rd of May to a British or German login.
            bound = sa.cast(bound, sa.DATE)
        return self._compiled(self._rows.where(sa.column(name) >= bound))

    def _compiled(self, statement: sa.Select) -> str:
        """Whole, with no parameters: it goes to the driver as it is."""
        frame = str(statement.compile(dialect=self._dialect, compile_kwargs={"literal_binds": True}))
        if self._dialect.paramstyle in ("format", "pyformat"):
            frame = frame.replace("%%", "%")
        # On lines of its own, so that a comment at its end hides nothing.
        select = frame.replace(PLACEHOLDER, f"\n{self._parts.body}\n", 1)
        return "\n".join(filter(None, [self._parts.before, select, self._parts.after]))


def _cut_transact_sql(query: str) -> Parts:
    """In a subquery SQL Server allows no WITH and no OPTION, and ORDER BY only beside TOP or OFFSET.

    WITH and OPTION move to the outer statement. An ORDER BY that chooses no rows is left out.
    """
    tokens = list(_outer_tokens(query))
    if tokens and tokens[-1][0] == ";":
        query = query[: tokens.pop()[1]]
    if tokens and tokens[0][0] == ";":  # the customary ;WITH
        return _cut_transact_sql(query[tokens[0][1] + 1 :])
    words = [word for word, _ in tokens]

    first = 0
    if words[:1] == ["WITH"]:
        # Within the list, a bracket is followed by AS or by a comma.
        ends = (place for place in range(1, len(words)) if words[place - 1] == ")" and words[place] not in ("AS", ","))
        first = next(ends, 0)
    body_starts = tokens[first][1] if first else 0
    starts = dict(tokens[first:])
    option_starts = starts.get("OPTION", len(query))
    after_order = words[words.index("ORDER") :] if "ORDER" in starts else []
    chooses_rows = "TOP" in starts or ("OFFSET" in after_order and not {"ROW", "ROWS"}.isdisjoint(after_order))
    body_ends = option_starts if chooses_rows else starts.get("ORDER", option_starts)
    return Parts(
        before=query[:body_starts].strip(),
        body=query[body_starts:body_ends].strip(),
        after=query[option_starts:].strip(),
    )


def _outer_tokens(query: str) -> Iterator[tuple[str, int]]:
    """Each token in capitals, with its offset; but for comments, and for what stands between brackets."""
    depth = 0
    for token in _TRANSACT_SQL_TOKEN.finditer(query):
        if token[0] == ")":
            depth -= 1
        if depth == 0 and not token["comment"]:
            yield token[0].upper(), token.start()
        if token[0] == "(":
            depth += 1
