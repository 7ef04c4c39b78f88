"""Overrides whose dates reach far outside the horizon."""

import pytest

from tests.projects import forecast_tables, said

CONFIG = '[forecast]\nhorizon = 7\n[models]\nuse = ["moving_average"]\nroutes = ["store_group"]'


@pytest.mark.parametrize(
    ("row", "ratio", "alert"),
    [
        ("2024-07-01,9999-12-31,P1,100,", 1, "endless_overrides"),
        ("2024-07-01,2099-12-31,P1,100,", 1, "endless_overrides"),
        ("1900-01-01,2024-07-07,P1,100,", 1, "endless_overrides"),
        ("2024-07-01,2025-07-07,P1,100,", 0.015, "diluted_overrides"),
        ("2024-07-01,9999-12-31,P1,0,", 0, None),
        ("2024-07-01,9999-12-31,P1,,2", 2, None),
    ],
)
def test_a_total_over_years_does_not_erase_the_forecast_unsaid(make_project, row, ratio, alert):
    found = forecast_tables(make_project(overrides="start,end,product,units,factor\n" + row, config=CONFIG))
    rows = found.forecast.filter(product="P1")
    assert rows["mean"].sum() / rows["model_mean"].sum() == pytest.approx(ratio, abs=0.005)
    kinds = ("endless_overrides", "diluted_overrides")
    assert [kind for kind in kinds if "P1 in all stores" in said(found, kind)] == ([alert] if alert else [])


def test_an_alert_gives_the_names_beside_the_ids(make_project):
    root = make_project(
        config=CONFIG,
        products="product,name\nP1,Oat milk\n",
        stores="store,name\nS1,Leeds\n",
        overrides="start,end,product,store,units\n2024-07-01,9999-12-31,P1,S1,100\n",
    )
    assert "Oat milk (P1) in Leeds (S1) from 2024-07-01" in said(forecast_tables(root), "endless_overrides")
