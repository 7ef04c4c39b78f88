"""Tells apart the code that made a kept fit."""

import hashlib
from functools import cache
from pathlib import Path

from shelfcast import etl, models


@cache
def release() -> str:
    sources = sorted(path for package in (etl, models) for path in Path(package.__path__[0]).rglob("*.py"))
    return "release-" + hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:16]
