import gc
import weakref

import numpy as np
import polars as pl
import pytest

from shelfcast.warehouse.database import open_database
from shelfcast.warehouse.deliveries import append


def test_a_long_load_does_not_hold_the_batches_that_it_has_stored(tmp_path):
    with open_database(tmp_path) as database, database.transaction():
        units = np.arange(1000.0)
        batch, held = pl.DataFrame({"units": units}), weakref.ref(units)
        del units
        assert held() is not None
        append(database, "sales", batch, 1)
        del batch
        gc.collect()
        assert held() is None
        assert database.connection.sql("SELECT sum(units) FROM sales").fetchall() == [(499_500,)]


def test_the_memory_limit_comes_back_after_another_even_if_the_work_fails(tmp_path):
    with open_database(tmp_path, 2**29) as database:

        def limit():
            return database.connection.sql("SELECT current_setting('memory_limit')").fetchall()[0][0]

        database.empty_cache()
        with pytest.raises(ZeroDivisionError), database.with_memory(2**30):
            assert limit() == "1.0 GiB"
            raise ZeroDivisionError
        assert limit() == "512.0 MiB"


@pytest.mark.parametrize("memory_bytes", [1_000_000_000, 2_100_000_000, None])
def test_the_memory_limit_does_not_shrink_however_often_it_comes_back(tmp_path, memory_bytes):
    with open_database(tmp_path, memory_bytes) as database:
        limit = "SELECT current_setting('memory_limit')"
        before = database.connection.execute(limit).fetchall()
        for _ in range(5):
            with database.with_memory(3_000_000_000):
                database.empty_cache()
                assert database.connection.execute(limit).fetchall() == [("2.7 GiB",)]
        assert database.connection.execute(limit).fetchall() == before
