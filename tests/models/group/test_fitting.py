from dataclasses import replace

import numpy as np
import pytest

from shelfcast.models.group import exponential
from shelfcast.models.group.fitting import forecast_groups
from shelfcast.models.group.interface import GroupBatch


def test_a_fit_that_raises_or_explodes_costs_only_its_series(monkeypatch):
    real = exponential.forecast

    def faulty(batch, hyperparameters):
        if (batch.values[:, 0] == 100).any():
            raise FloatingPointError("no")
        result = real(batch, hyperparameters)
        return replace(result, mean=np.where(batch.values[:, :1] == 200, 1e9, result.mean))

    monkeypatch.setattr(exponential, "forecast", faulty)
    fitted = forecast_groups("exponential", GroupBatch(np.array([[100], [200], [300]]) + np.arange(30.0) % 2, 3))
    assert fitted.models == ["moving_average", "moving_average", "exponential"]
    assert "raised FloatingPointError" in fitted.reasons[0] and "plausible" in fitted.reasons[1]
    assert fitted.mean[:, 0] == pytest.approx([100.5, 200.5, 300.5], abs=0.5)
