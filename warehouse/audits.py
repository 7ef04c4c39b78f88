"""Audits: queries that return bad rows, run before anyone can read the result."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from textwrap import shorten
from typing import Literal

import duckdb

import shelfcast.sql_files as sql
from shelfcast.warehouse.alert import Alert
from shelfcast.warehouse.checks import FAULTS, PAIR_WEEKS
from shelfcast.warehouse.database import Database, records
from shelfcast.warehouse.runs import Run, result_files

Stage = Literal["input", "output"]
Action = Literal["warn", "block"]
BLOCKING = ("crossed_quantiles", "implausible_total", "invalid_values", "missing_series", "unbalanced_levels")
ROWS_SHOWN = 5
DECIMALS_SHOWN = 3
# Files that give more than one audit: the name of each, and what fills the file's {placeholders}.
VARIANTS = {
    "unknown_ids": {f"unknown_{side}s": {"side": side, "Side": side.title()} for side in ("product", "store")},
    "implausible": {
        "implausible_forecast": {"Subject": "A forecast is", "factor": "sense_factor", "in_detail": "true"},
        "implausible_total": {"Subject": "The chain's total is very", "factor": "gross_factor", "in_detail": "false"},
    },
    "bad_numbers": {
        "crossed_quantiles": {
            "Rule": "A lower quantile is above a higher one",
            "fault": "the quantiles cross",
            "condition": "crossed",
        },
        "invalid_values": {
            "Rule": "A mean or quantile is missing, negative or not finite",
            "fault": "a mean or quantile is missing, negative or not finite",
            "condition": "invalid",
        },
    },
}


@dataclass(frozen=True)
class Audit:
    name: str
    stage: Stage
    query: str
    action: Action

    @property
    def description(self) -> str:
        """The first line, if it is a comment."""
        comment = re.match(r"\s*--(.*)", self.query)
        return comment[1].strip() if comment else ""


@dataclass(frozen=True)
class Finding:
    audit: Audit
    bad_rows: int | None  # None: the query failed
    message: str | None

    @property
    def blocks(self) -> bool:
        """A blocking audit that cannot run has not shown the night to be sound."""
        return self.audit.action == "block" and self.bad_rows != 0

    def outcome(self, forced: bool) -> str:
        if self.bad_rows is None:
            return "broken"
        if self.blocks:
            return "overruled" if forced else "blocked"
        return "warned" if self.bad_rows else "passed"

    @property
    def alerts(self) -> list[Alert]:
        if self.message is None:
            return []
        return [Alert(self.audit.name, "error" if self.blocks or self.bad_rows is None else "warning", self.message)]


def built_in_audits() -> list[Audit]:
    audits = []
    stage: Stage
    for stage in ("input", "output"):
        for path in sql.names(f"audits/{stage}"):
            file = path.rpartition("/")[2]
            for name, words in VARIANTS.get(file, {file: {}}).items():
                audits.append(Audit(name, stage, sql.filled(path, **words), "block" if name in BLOCKING else "warn"))
    return audits


@contextmanager
def auditing(
    database: Database, state: Path, stage: Stage, run: Run, settings: Mapping[str, object]
) -> Iterator["Auditor"]:
    """Input audits see the database's tables; output audits see the draft's views, and behind them the database's."""
    with database.connection.cursor() as connection:
        connection.execute("SET enable_progress_bar = false")
        values = ", ".join(f"${name} AS {name}" for name in settings)
        connection.execute(sql.filled("audits/tonight", settings=values), {"run_id": run["run_id"], **settings})
        if stage == "output":
            connection.execute("SET search_path = 'draft.main,store.main'")
            faults = sql.literal(result_files(state, run["run_id"], f"{FAULTS}*"))
            pair_weeks = sql.literal(result_files(state, run["run_id"], PAIR_WEEKS))
            connection.execute(sql.filled("audits/checks", faults=faults, pair_weeks=pair_weeks))
        yield Auditor(connection)


class Auditor:
    def __init__(self, connection: duckdb.DuckDBPyConnection) -> None:
        self.connection = connection

    def check(self, audit: Audit) -> Finding:
        try:
            statements = self.connection.extract_statements(audit.query)
            if [statement.type for statement in statements] != [duckdb.StatementType.SELECT]:
                return Finding(audit, None, f"Audit {audit.name} could not run: it must be one SELECT query.")
            self.connection.execute("DROP TABLE IF EXISTS temp.bad_rows")
            self.connection.execute(f"CREATE TEMP TABLE bad_rows AS {statements[0].query}")
        except (duckdb.InterruptException, duckdb.FatalException):
            raise
        except duckdb.Error as error:
            return Finding(audit, None, f"Audit {audit.name} could not run: {str(error).splitlines()[0]}")
        [(count,)] = self.connection.execute("SELECT count(*) FROM temp.bad_rows").fetchall()
        return Finding(audit, count, self._message(audit, count) if count else None)

    def _message(self, audit: Audit, count: int) -> str:
        """One paragraph, however many rows there are."""
        bad_rows = self.connection.sql("FROM temp.bad_rows")
        columns = bad_rows.columns
        cells = ", ".join(_as_text(name, kind.id) for name, kind in zip(columns, bad_rows.types, strict=True))
        shown = records(self.connection.execute(f"SELECT {cells} FROM temp.bad_rows LIMIT {ROWS_SHOWN}"))
        more = f" And {count - len(shown):,} more." if count > len(shown) else ""
        if "message" in columns:
            return " ".join(shorten(str(row["message"]), 300) for row in shown) + more
        examples = "; ".join(shorten(", ".join(f"{name} {cell}" for name, cell in row.items()), 300) for row in shown)
        title = audit.description.rstrip(".") or f"Audit {audit.name} failed"
        return f"{title} ({count:,} row{'s' * (count > 1)}): {examples}.{more}"


def _as_text(column: str, kind: str) -> str:
    name = sql.identifier(column)
    value = f"round({name}::DOUBLE, {DECIMALS_SHOWN})" if kind in ("double", "float") else name
    return f"{value}::VARCHAR AS {name}"


def record_finding(database: Database, run_id: int, finding: Finding, forced: bool) -> None:
    audit = finding.audit
    database.connection.execute("DELETE FROM audits WHERE run_id = ? AND audit = ?", [run_id, audit.name])
    outcome = [finding.outcome(forced), finding.bad_rows, audit.description, finding.message]
    database.connection.execute(
        "INSERT INTO audits VALUES (?, ?, ?, ?, ?, ?, ?, ?)", [run_id, audit.name, audit.stage, audit.action, *outcome]
    )
