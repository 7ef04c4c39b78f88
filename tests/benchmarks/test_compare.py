"""The command that scores shelfcast and its peers on a user's own project."""

import numpy as np
import pytest

from benchmarks.compare import compare, quiet_copy
from tests.shops.shop import Shop


def test_a_project_is_scored_in_a_copy_that_tells_nobody(tmp_path, webhook):
    shop = Shop(history=63, horizon=7, products={"food": {"bread": 50}}, stores={"north": {"park": 1}})
    shop.config += f'[models]\nuse = ["exponential"]\n[notify]\nurls = ["{webhook.url}"]\nalways = true\n'
    sales = shop.draw_sales()
    folder = shop.write(tmp_path / "project", sales)
    files = sorted(folder.rglob("*"))

    scores = compare(quiet_copy(folder, tmp_path / "copy"), origins=1, peers=["seasonal_naive"])

    past, held_out = np.split(sales.ravel()[:63], [56])
    by_hand = np.sqrt(np.mean((held_out - past[-7:]) ** 2) / np.mean(np.diff(past) ** 2))
    naive = scores.filter(model="seasonal_naive").row(0, named=True)
    assert naive["as_of"] == shop.date(-7)
    assert naive["wrmsse"] == pytest.approx(by_hand)
    assert naive["bias"] == pytest.approx(past[-7:].sum() / held_out.sum() - 1)
    assert abs(scores.filter(model="shelfcast")["bias"].item()) < 0.2
    assert sorted(folder.rglob("*")) == files
    assert not webhook.messages
