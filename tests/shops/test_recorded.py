"""The forecast changes only when that is meant. If it is, record anew with `python -m tests.shops.recorded`."""

import json

import pytest

from tests.shops.recorded import RECORD, SHOPS, arithmetic, figures
from tests.shops.shop import SEED

IDENTICAL = {"abs": 1e-4}  # the record's last digit
# Another processor has moved a pair's upper quantile by 5%. A slow seller's is whole, and may move in several periods.
ALIKE = {"rel": 0.1, "abs": 7}


@pytest.mark.skipif(SEED != 0, reason="the record is of the default seed")
@pytest.mark.parametrize("name", SHOPS)
def test_a_shop_is_forecast_as_recorded(tmp_path, name):
    record = json.loads(RECORD.read_text())
    tolerance = IDENTICAL if record["arithmetic"] == arithmetic() else ALIKE
    for figure, values in figures(name, tmp_path).items():
        assert values == pytest.approx(record[f"{name}: {figure}"], **tolerance), figure
