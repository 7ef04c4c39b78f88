"""Addresses in the config that take their secret part from the environment."""

import os
import re
from urllib.parse import quote

from pydantic import SecretStr

from shelfcast.warehouse.errors import InputError

VARIABLE = re.compile(r"\$\{([A-Za-z_]\w*)\}")
ALREADY_QUOTED = re.compile(r"([\w.~-]|%[0-9A-Fa-f]{2})*", re.ASCII)


def reveal(address: SecretStr) -> str:
    """The address with each ${NAME} replaced by that environment variable.

    A user, password or option's value is quoted. A whole address, a host or a path needs its own / and : as they are.
    """
    template = address.get_secret_value()

    def value(match: re.Match[str]) -> str:
        if not (text := os.environ.get(match[1])):
            raise InputError(f"the environment variable {match[1]} is not set")
        before = template[: match.start()]
        after = template[match.end() :]
        if (login := re.search(r"://([^/?]*)$", before)) and re.match(r"[^/?]*@", after):
            holds_both = ":" not in login[1] and not re.match(r"[^@]*:", after)
            return ":".join(map(_quoted, text.split(":", 1))) if holds_both else _quoted(text)
        return _quoted(text) if re.search(r"[?&][^?&=]+=[^&]*$", before) else text

    return VARIABLE.sub(value, template)


def _quoted(text: str) -> str:
    return text if ALREADY_QUOTED.fullmatch(text) else quote(text, safe="")
