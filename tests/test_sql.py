import duckdb

import shelfcast.sql_files as sql


def test_a_piece_that_a_comment_names_cannot_leave_the_comment(monkeypatch):
    monkeypatch.setattr(sql, "text", lambda name: "-- Selects {value}.\nSELECT {value}")
    value = "one line\nand {another}, it's"
    assert duckdb.sql(sql.filled("any", value=sql.literal(value))).fetchall() == [(value,)]
