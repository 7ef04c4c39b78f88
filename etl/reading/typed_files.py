"""Reads the files that people type, the config and audits, however their editor saved them."""

import re
from pathlib import Path

from shelfcast.etl.reading.encodings import detect_encoding
from shelfcast.warehouse.errors import InputError


def read_typed_file(path: Path) -> str:
    try:
        return re.sub(r"\r+\n?", "\n", _decode(path.read_bytes())).rstrip("\x1a")
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from error
    except UnicodeError as error:
        raise InputError(f"{path} is not text in a known encoding. Save it as UTF-8.") from error


def _decode(raw: bytes) -> str:
    return raw.decode(detect_encoding([raw])[0]).lstrip("\ufeff")
