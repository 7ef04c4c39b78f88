"""The people who may sign in to the monitor, and what each may do there."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import polars as pl
from argon2 import PasswordHasher
from argon2.exceptions import InvalidHashError, VerificationError

from shelfcast.warehouse.alert import name_some
from shelfcast.warehouse.errors import InputError
from shelfcast.warehouse.ledger.file import LEDGER, Ledger, checked_name, reading, writing

ROLES = ("viewer", "planner", "buyer")
HANDS_OFF = "hands-off"  # stands in the ledger for the night itself
SHORTEST_PASSWORD = 8  # as in NIST SP 800-63B
_HASHER = PasswordHasher()  # Argon2id, with the second set of parameters of RFC 9106


@dataclass(frozen=True, kw_only=True)
class User:
    name: str
    roles: tuple[str, ...]
    password_hash: str | None  # None for one whom only a proxy signs in
    decision: int  # that made this row; a sign-in lasts no longer than it


def read_users(root: Path) -> dict[str, User]:
    """By name, in lower case."""
    if not (root / LEDGER).exists():
        return {}
    with reading(root) as ledger:
        return _users(ledger)


def has_had_users(root: Path) -> bool:
    if not (root / LEDGER).exists():
        return False
    with reading(root) as ledger:
        return bool(ledger.select("SELECT 1 FROM users LIMIT 1"))


def add_user(root: Path, name: str, *, roles: Iterable[str], password: str | None, by: str) -> User:
    """A name that is already a user's gets these roles and this password in place of the old."""
    name = checked_name(name)
    if ":" in name or name.casefold() == HANDS_OFF:
        raise InputError(f'A user\'s name may not have a colon, nor be "{HANDS_OFF}". Choose another.')
    if password is not None and len(password) < SHORTEST_PASSWORD:
        raise InputError(f"The password needs at least {SHORTEST_PASSWORD} characters.")
    row = {"name": name, "roles": ",".join(checked_roles(roles)), "password_hash": password and _HASHER.hash(password)}
    with writing(root) as ledger:
        ledger.decide("add user", by=by, users=pl.DataFrame([row]))
        return _users(ledger)[name.casefold()]


def remove_user(root: Path, name: str, *, by: str) -> None:
    with writing(root) as ledger:
        users = _users(ledger)
        if not (user := users.get(checked_name(name).casefold())):
            known = name_some([one.name for one in users.values()], 20)
            raise InputError(
                f'There is no user "{name}". ' + (f"The users are {known}." if users else "There are none.")
            )
        ledger.decide("remove user", by=by, users=pl.DataFrame({"name": [user.name]}))


def checked_roles(roles: Iterable[str]) -> list[str]:
    """Each of `roles` may itself be several, with commas between."""
    asked = {role.strip().lower() for given in roles for role in given.split(",")}
    if not asked or not asked <= set(ROLES):
        wrong = "".join(f'"{role}" is no role. ' for role in sorted(asked - set(ROLES)))
        raise InputError(f"{wrong}Give one or more of {', '.join(ROLES)}.")
    return [role for role in ROLES if role in asked]


def has_password(user: User | None, password: str) -> bool:
    """It takes as long for an unknown user, so that the time does not tell which names exist."""
    known = user.password_hash if user else None
    try:
        return _HASHER.verify(known or _decoy(), password.encode(errors="replace")) and known is not None
    except (VerificationError, InvalidHashError):
        return False


@cache
def _decoy() -> str:
    return _HASHER.hash("")


def _users(ledger: Ledger) -> dict[str, User]:
    newest = {row["name"].casefold(): row for row in ledger.select("SELECT * FROM users ORDER BY decision")}
    users = {}
    for key, row in sorted(newest.items()):
        if roles := row.pop("roles"):
            users[key] = User(**row, roles=tuple(roles.split(",")))
    return users
