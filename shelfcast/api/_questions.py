"""Puts `init`'s doubts to the user: as a question, or as an error with the exact command for each answer."""

import re
import shlex
from collections.abc import Callable
from datetime import date
from typing import Any, TypeVar

from shelfcast.etl.guessing.doubt import Doubt
from shelfcast.etl.guessing.given import Given
from shelfcast.warehouse.errors import InputError

Ask = Callable[[str, list[str]], str]
"""Puts a question to the user, who picks one of the answers. A lone answer is an example of what to type."""
Result = TypeVar("Result")
MOST_COMMANDS = 15
EARLIEST, LATEST = date(1900, 1, 1), date(2200, 1, 1)


def first_date_of(text: str | date | None) -> date | None:
    try:
        day = date.fromisoformat(str(text).strip()[:10]) if text else None
    except ValueError:
        day = date.min
    if day and not EARLIEST <= day <= LATEST:
        raise InputError(
            f'--first-date is "{text}", but must be a date from {EARLIEST} to {LATEST}, written like those.'
        )
    return day


def settled(work: Callable[[Given], Result], given: Given, ask: Ask | None, command: list[str]) -> Result:
    """`command` is the present one, without the flags in `given`."""
    while True:
        try:
            return work(given)
        except Doubt as doubt:
            if ask is None:
                raise InputError(_with_commands(doubt, work, given, command)) from None
            given = given.also(_answer(doubt, ask))
        except InputError as error:
            # There is no config yet.
            error.args = (re.sub(r"set input\.[\w.]+\.encoding", "name its encoding with --encoding", str(error)),)
            raise


def _answer(doubt: Doubt, ask: Ask) -> dict[str, Any]:
    flags = doubt.options[0].flags
    if "first_date" in flags:
        return flags | {"first_date": first_date_of(ask(doubt.question, [str(flags["first_date"])]) or "nothing")}
    # A format's answers are its values in the config.
    answers = {
        str(option.flags.get("date_order") or option.flags.get("decimal") or option.words): option
        for option in doubt.options
    }
    if (answer := ask(doubt.question, list(answers))) not in answers:
        raise InputError(f'{doubt.question} "{answer}" is none of the answers.')
    return answers[answer].flags


def _with_commands(doubt: Doubt, work: Callable[[Given], object], given: Given, command: list[str]) -> str:
    """Each answer is tried. One that raises a further question gets a command for each answer to that."""
    waiting = [([option.words], given.also(option.flags)) for option in doubt.options]
    lines: list[str] = []
    failure = ""
    while waiting and len(lines) < MOST_COMMANDS:
        words, flags = waiting.pop(0)
        try:
            work(flags)
        except Doubt as further:
            waiting = [([*words, option.words], flags.also(option.flags)) for option in further.options] + waiting
        except InputError as error:
            failure = failure or str(error)
        else:
            lines.append(f"  {'; '.join(words)}:\n    {shlex.join([*command, *_arguments(flags)])}")
    if not lines:
        return failure
    lines += ["If none is right, see the flags with: shelfcast init --help"] * (len(lines) > 1)
    return "\n".join([f"{doubt.question} Nothing was written. Run{' one of these' * (len(lines) > 1)}:", *lines])


def _arguments(given: Given) -> list[str]:
    pairs = [("column", f"{role}={title}") for role, title in given.columns.items()]
    pairs += [("ignore", title) for title in given.ignore]
    pairs += [(name, str(value)) for name, value in vars(given).items() if value and name not in ("columns", "ignore")]
    return [word for name, value in pairs for word in (f"--{name.replace('_', '-')}", value)]
