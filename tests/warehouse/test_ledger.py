"""The ledger as a file: rows only added, whole decisions, and formats."""

import signal
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import shelfcast.sql_files as sql
from shelfcast.warehouse.errors import InputError, ShelfcastError
from shelfcast.warehouse.ledger import file
from shelfcast.warehouse.ledger.file import LEDGER, reading, writing
from shelfcast.warehouse.ledger.users import add_user, has_password, read_users, remove_user

DIES_WHILE_WRITING = """
import os, signal, sys
from pathlib import Path
import polars as pl
from shelfcast.warehouse.ledger.file import writing
with writing(Path(sys.argv[1])) as ledger:
    ledger.decide("test", by="acknowledged", users=pl.DataFrame({"name": ["a"]}))
with writing(Path(sys.argv[1])) as ledger:
    ledger.connection.execute("PRAGMA cache_size = 1")  # so that the file itself is half written
    ledger.decide("test", by="cut short", users=pl.DataFrame({"name": ["b" * 100] * 5000}))
    os.kill(os.getpid(), signal.SIGKILL)
"""


def decide(root, *names):
    with writing(root) as ledger:
        return ledger.decide("test", by="Ann", reason="why", users=pl.DataFrame({"name": names}, {"name": pl.String}))


def test_reading_makes_no_file(tmp_path):
    with reading(tmp_path) as ledger:
        assert ledger.position().decision == 0 and ledger.rows("lines", after=0, until=0).is_empty()
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    "statement", ["UPDATE decisions SET reason = ''", "DELETE FROM decisions", "DELETE FROM users"]
)
def test_no_row_can_be_changed_or_removed(tmp_path, statement):
    decide(tmp_path, "a")
    with closing(sqlite3.connect(tmp_path / LEDGER)) as other, pytest.raises(sqlite3.IntegrityError, match="only ever"):
        other.execute(statement)


def test_an_acknowledged_decision_survives_a_kill_and_half_of_one_does_not(tmp_path):
    assert subprocess.run([sys.executable, "-P", "-c", DIES_WHILE_WRITING, tmp_path]).returncode == -signal.SIGKILL
    assert (tmp_path / f"{LEDGER}-journal").exists()
    with reading(tmp_path) as ledger:
        assert ledger.select('SELECT "by", name FROM decisions JOIN users USING (decision)') == [
            {"by": "acknowledged", "name": "a"}
        ]
    assert decide(tmp_path, "c") == 2


@settings(max_examples=20)
@given(sizes=st.lists(st.integers(0, 7), min_size=1, max_size=5), after=st.integers(0, 5), until=st.integers(0, 5))
def test_a_read_in_pieces_gives_just_the_rows_of_its_decisions(sizes, after, until):
    with TemporaryDirectory() as folder, pytest.MonkeyPatch.context() as patch:
        patch.setattr(file, "ROWS_A_READ", 3)
        added = [[f"{number} {row}" for row in range(size)] for number, size in enumerate(sizes)]
        for names in added:
            decide(Path(folder), *names)
        with reading(Path(folder)) as ledger:
            found = ledger.rows("users", after=after, until=until)["name"].to_list()
    assert found == [name for names in added[after:until] for name in names]


def test_an_open_reader_keeps_no_writer_waiting(tmp_path, monkeypatch):
    monkeypatch.setattr(file, "WAIT_SECONDS", 0)
    decide(tmp_path, "a")
    with reading(tmp_path) as ledger:
        position = ledger.position()
        decide(tmp_path, "b")
        assert ledger.rows("users", after=0, until=position.decision)["name"].to_list() == ["a"]
    with writing(tmp_path), pytest.raises(ShelfcastError, match="locked"):
        decide(tmp_path, "c")


def test_a_later_format_migrates_whole_or_not_at_all_and_an_earlier_release_refuses_it(tmp_path, monkeypatch):
    decide(tmp_path, "a")
    text, names = sql.text, sql.names("ledger")
    with monkeypatch.context() as later:
        later.setattr(sql, "names", lambda folder: [*names, "next"])
        later.setattr(sql, "text", lambda name: script if name == "next" else text(name))
        script = "CREATE TABLE notes (decision INTEGER);\nnonsense;\n"
        with pytest.raises(ShelfcastError, match="nonsense"):
            decide(tmp_path, "b")
        script = "CREATE TABLE notes (decision INTEGER);\n"
        assert decide(tmp_path, "b") == 2
    with pytest.raises(InputError, match=f"has format {len(names) + 1}.*Upgrade"):
        decide(tmp_path, "c")


def test_a_damaged_file_and_another_programs_are_named_and_left_as_they_are(tmp_path):
    path = tmp_path / LEDGER
    with closing(sqlite3.connect(path)) as other:
        other.execute("CREATE TABLE accounts (name)")
    for content, words in [(path.read_bytes(), "another program's"), (b"x" * 5000, "damaged.*backup")]:
        path.write_bytes(content)
        with pytest.raises(ShelfcastError, match=words):
            decide(tmp_path, "a")
        assert path.read_bytes() == content


def test_a_user_is_added_changed_and_removed_and_no_password_is_stored(tmp_path):
    add_user(tmp_path, " Ann  Lee ", roles=["buyer"], password="correct horse", by="root")
    user = add_user(tmp_path, "ann lee", roles=["Buyer, viewer"], password="пароль из слов", by="root")
    assert read_users(tmp_path) == {"ann lee": user} and user.roles == ("viewer", "buyer")
    assert user.password_hash.startswith("$argon2id$") and b"horse" not in (tmp_path / LEDGER).read_bytes()
    assert has_password(user, "пароль из слов") and not has_password(user, "correct horse")
    assert not has_password(add_user(tmp_path, "bo", roles=["buyer"], password=None, by="root"), "")
    remove_user(tmp_path, "ANN LEE", by="root")
    assert list(read_users(tmp_path)) == ["bo"]


def test_the_command_takes_a_password_from_a_pipe_and_names_each_mistake(make_project, cli):
    root = make_project()
    assert (
        cli("-C", root, "users", "add", "ann", "--role", "buyer", "--role", "planner", input="long enough\n").returncode
        == 0
    )
    assert has_password(read_users(root)["ann"], "long enough")
    assert "planner, buyer" in cli("users", "list", "-C", root).stdout
    for arguments, words in [
        (["add", "bo", "--role", "boss"], '"boss" is no role'),
        (["add", "bo", "--role", "buyer"], "at least 8"),
        (["remove", "bo"], "The users are ann"),
    ]:
        refused = cli("users", *arguments, "-C", root, input="short\n")
        assert refused.returncode == 2 and words in refused.stderr
