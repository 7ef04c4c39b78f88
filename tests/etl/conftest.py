import os
from itertools import count

import pytest

from shelfcast.etl.loading.load import load_inputs
from shelfcast.etl.settings import InputSettings
from shelfcast.models.settings import HierarchySettings
from shelfcast.warehouse.database import open_database


class Loader:
    """A data folder and its store. Each file written is newer than the last."""

    def __init__(self, root, database):
        self.data, self.database, self.clock = root / "data", database, count(1_600_000_000, 10)
        self.data.mkdir()

    def write(self, name, content):
        path = self.data / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        os.utime(path, (next(self.clock),) * 2)
        return self

    def load(self, hierarchy=None, force=False, **settings):
        levels = HierarchySettings(**hierarchy or {})
        return load_inputs(self.database, self.data, InputSettings(**settings), levels, force=force)

    def rows(self, query="SELECT date::VARCHAR, store, product, units FROM sales"):
        return self.database.connection.execute(f"FROM ({query}) ORDER BY ALL").fetchall()


@pytest.fixture
def loader(tmp_path):
    with open_database(tmp_path / "state") as database:
        yield Loader(tmp_path, database)
