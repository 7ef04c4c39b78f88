"""docs/tutorial.md, run as a reader would run it."""

import re
import shlex
import subprocess
import sys

import polars as pl

import shelfcast
from tests.conftest import REPOSITORY


def test_the_tutorial_leads_from_the_export_to_an_order(tmp_path):
    page = (REPOSITORY / "docs" / "tutorial.md").read_text(encoding="utf-8")
    (tmp_path / "examples").symlink_to(REPOSITORY / "examples")
    script = f'shelfcast() {{ {shlex.quote(sys.executable)} -P -m shelfcast "$@"; }}\n'
    script += "".join(re.findall(r"```sh\n(.*?)```", page, re.DOTALL))
    done = subprocess.run(["bash", "-ec", script], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr

    [excerpt] = re.findall(r"```csv\n(.*?)```", page, re.DOTALL)
    assert (REPOSITORY / "examples" / "simulated_till.csv").read_text(encoding="utf-8").startswith(excerpt)
    shops = tmp_path / "shops"
    assert (shops / "data" / "sales").is_dir()
    scores = "SELECT model, wrmsse FROM accuracy WHERE level = 'overall' AND lead IS NULL AND origin IS NULL"
    errors = dict(shelfcast.sql(f"{scores} AND source = 'backtest'", shops).rows())
    assert errors["blend"] < errors["seasonal_naive"]
    [(supplier, lines)] = pl.read_excel(tmp_path / "tonight.xlsx", sheet_id=0).items()
    assert (supplier, lines["product"].to_list()) == ("Hill Farm", ["Baguette", "Whole milk"])
    assert (lines["units"] == 4 * lines["packs"]).all()

    placed = shelfcast.sql("SELECT product, proposed > 0, units, received, status FROM order_book", shops).rows()
    assert placed[0] == ("Baguette", True, 16, 12, "closed short") and placed[1][-1] == "received"
    assert "4 × 4" in (tmp_path / "hill-farm.html").read_text(encoding="utf-8")
