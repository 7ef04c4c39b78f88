"""The command that measures what each stage of the forecast gains."""

from pkgutil import resolve_name

import pytest

from benchmarks.ablation import SWITCHES, changes
from benchmarks.compare import quiet_copy
from tests.shops.periods import LEAD
from tests.shops.shop import Shop


@pytest.mark.parametrize("name", SWITCHES)
def test_a_switch_replaces_something_that_exists(name):
    switch = SWITCHES[name]
    real = resolve_name(switch.target)
    with switch.switched_off():
        assert resolve_name(switch.target) != real


def test_a_stage_gains_where_its_pattern_is_and_nowhere_else(tmp_path):
    shop = Shop(history=70, horizon=7, products={"food": {"bread": 50}}, stores={"north": {"park": 1}})
    shop.config += '[models]\nuse = ["exponential"]\n'
    leaflet = LEAD % 11 < 3
    shop.multiply(3, product="bread", on=leaflet)
    shop.add_promotion("bread", "leaflet", on=leaflet)
    project = quiet_copy(shop.write(tmp_path / "project", shop.draw_sales()), tmp_path / "copy")

    found = changes(project, ["promotions", "season"], origins=1)

    assert (found["promotions"] > 0.5).all()
    assert not found["season"].any()
