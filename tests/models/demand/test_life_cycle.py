"""Which series are taken for constants."""

from dataclasses import replace

import numpy as np
import pytest

from shelfcast.models.demand.life_cycle import constants
from tests.models.panels import make_panel


@pytest.mark.parametrize(
    ("units", "exposure", "constant"),
    [
        pytest.param([10] * 7, 1, 10, id="a standing order"),
        pytest.param([1] * 14, 1, 1, id="one a day, for two weeks"),
        pytest.param([2.5] * 5, 1, 2.5, id="a weight"),
        pytest.param([10] * 7 + [5, 0], [1] * 7 + [0.5, 0], 10, id="half a period, and none"),
        pytest.param([1] * 5, 1, np.nan, id="a run that chance could give"),
        pytest.param([0] * 5, 1, np.nan, id="a launch that has yet to sell"),
        pytest.param([0, 2] * 20, [1, 0.9] * 20, np.nan, id="sold only while partly in stock"),
        pytest.param([1, 3] * 20, [1, 0.9] * 20, np.nan, id="sold more while partly in stock"),
    ],
)
def test_only_a_run_beyond_chance_is_a_constant(units, exposure, constant):
    panel = make_panel(np.array([[units]]))
    panel = replace(panel, exposure=panel.exposure * np.float32(exposure))
    assert constants(panel).item() == pytest.approx(constant, nan_ok=True)
