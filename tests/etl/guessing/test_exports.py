"""A quick sample of tests/exports.py, and the small exports of ../shared/cases."""

import pytest

import shelfcast
from tests.exports import LANGUAGES, SHAPES, judge, loaded

SAMPLE = range(24)
# Each was once read wrongly.
HARD = [23, 136, 145, 178, 188, 221, 341, 371, 412, 496, 582, 584]


def test_a_sample_is_mostly_read_rightly_and_never_wrongly():
    results = {seed: judge(seed) for seed in SAMPLE}
    verdicts = {seed: verdict for seed, (_, verdict) in results.items() if verdict != "right"}
    assert set(verdicts.values()) <= {"asked"} and len(verdicts) <= 0.1 * len(SAMPLE), verdicts
    assert {export.shape for export, _ in results.values()} == set(SHAPES)
    assert {export.language for export, _ in results.values()} == set(LANGUAGES)


@pytest.mark.parametrize("seed", HARD)
def test_hard_exports(seed):
    assert judge(seed)[1] == "right"


@pytest.mark.parametrize(
    ("names", "flags", "expected"),
    [
        ("no_quantity", {}, (4, 1, 180)),
        ("money_and_quantity", {}, (3, 1, 981)),
        ("numbered_groups", {}, (3, 1, 24_807.72)),
        ("a_column_an_item", {}, (5, 1, 9812)),
        ("portuguese", {}, (4, 3, 610)),
        ("web_shop", {}, (4, 1, 214)),
        ("year_and_month", {}, (4, 1, 5586)),
        ("orders order_details", {}, (2, 1, 136)),
        ("store_and_country", {"columns": {"store": ""}}, (4, 1, 397)),
    ],
)
def test_shared_cases(tmp_path, shared, names, flags, expected):
    shelfcast.init([shared / "cases" / "exports" / f"{name}.csv" for name in names.split()], tmp_path, **flags)
    query = "SELECT count(DISTINCT product), count(DISTINCT store), round(sum(units), 2) FROM sales"
    assert loaded(tmp_path, query) == [[expected]]
