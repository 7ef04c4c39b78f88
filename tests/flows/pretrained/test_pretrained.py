"""The real Chronos-2 on small simulated shops; then its files and faults, with a tiny model and a hub of our own."""

import json
import shutil
import subprocess
import sys
import threading
from datetime import date
from hashlib import sha256
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import polars as pl
import pytest
from fastapi.testclient import TestClient

import shelfcast
from shelfcast.config import load_project
from shelfcast.flows.pretrained import chronos
from shelfcast.flows.pretrained.choice import chosen_source, fetch_model, needs_fetching
from shelfcast.monitor.app import create_app
from tests.projects import CONFIG, day, forecast_tables, said, series, simulated_sales, write_project

REAL = "amazon/chronos-2"
SALES = simulated_sales(2, 4, days=98, seed=1)  # sales on which the model earns a weight


def config(name, more=""):
    return f"{CONFIG}[models]\npretrained = {json.dumps(str(name))}\n{more}"


def quick(name, more=""):
    return config(name, f'use = ["exponential"]\n{more}')


def means(root):
    return shelfcast.sql("SELECT mean FROM forecast ORDER BY store, product, date", root)["mean"].to_numpy()


def fits(root):
    query = "FROM model_fits WHERE route = 'pretrained' AND run_id = (SELECT run_id FROM publication)"
    return shelfcast.sql(query, root)


def form(root):
    return json.loads(fits(root)["parameters"].unique().item())


@pytest.fixture
def asked(monkeypatch):
    """The questions that reach the model."""
    questions, predict = [], chronos._predict
    monkeypatch.setattr(chronos, "_predict", lambda model, own: questions.append(own) or predict(model, own))
    return questions


@pytest.fixture(scope="module")
def shop(extra, tmp_path_factory):
    """P1 sells double in its promotions, and S1 ran out of P2 a few days ago."""
    weeks = [day(-back) for back in (90, 62, 34, 13)]
    promotions = pl.DataFrame({"product": "P1", "start": weeks}).with_columns(end=pl.col("start") + pl.duration(days=4))
    promoted = pl.any_horizontal(pl.col("date").is_between(*span) for span in promotions.select("start", "end").rows())
    sales = SALES.with_columns(pl.col("units") * (1 + (promoted & (pl.col("product") == "P1"))))
    stock = pl.DataFrame({"date": [day(-3), day(-2)], "store": "S1", "product": "P2", "availability": 0.0})
    tables = {
        "sales": sales.join(stock, ["date", "store", "product"], "anti"),
        "promotions": promotions,
        "stock": stock,
    }
    root = write_project(tmp_path_factory.mktemp("shop"), config(REAL), **tables)
    assert not [alert for alert in shelfcast.run(root, direct=True).alerts if "pretrained" in alert.kind]
    return root


def test_it_is_a_route_that_forecasts_well_and_is_explained(shop):
    routes = shelfcast.sql("FROM route_forecast WHERE route = 'pretrained' ORDER BY store, product", shop)
    assert routes["mean"].to_numpy() == pytest.approx(7 * np.outer([1, 1.5], [4, 6, 8, 10]).ravel(), rel=0.2)
    assert 0 < routes["weight"].min() < 0.6
    totals = shelfcast.sql("SELECT sum(weight) AS weight FROM route_forecast GROUP BY store, product", shop)
    assert totals["weight"].to_numpy() == pytest.approx(1)
    assert fits(shop)["model"].to_list() == [REAL] * 8
    assert form(shop)["level"] == "product x store" and len(form(shop)["revision"]) == 40
    parts = "SELECT sum(units) AS units FROM forecast_parts GROUP BY store, product, date ORDER BY store, product, date"
    assert shelfcast.sql(parts, shop)["units"].to_numpy() == pytest.approx(means(shop))
    with TestClient(create_app(shop), "http://127.0.0.1") as client:
        page = client.get("/why?product_level=product&product_node=P1&store_level=store&store_node=S1").text
    assert "Models on pretrained" in page and REAL in page


def test_a_retune_pays_only_for_tonight_which_is_told_gaps_and_plans(shop, tmp_path, asked):
    root = shutil.copytree(shop, tmp_path / "copy")
    shelfcast.run(root, direct=True, retune=True)
    assert (means(root) == means(shop)).all()
    [tonight] = asked
    assert np.argwhere(np.isnan(tonight.history)).tolist() == [[2, 94], [2, 95]]
    assert set(np.argsort(tonight.covariates["lift"])[-20:]) == {*np.add.outer([7, 35, 63, 84], range(5)).flat}


def test_what_if_agrees_with_a_run(shop, tmp_path):
    root = shutil.copytree(shop, tmp_path / "copy")
    plan = pl.DataFrame({"product": "P1", "start": day(2), "end": day(6)})
    tried = shelfcast.what_if(root, promotions=plan).sort("store", "product", "date")
    pl.concat([pl.read_csv(root / "data/promotions.csv", try_parse_dates=True), plan]).write_csv(
        root / "data/promotions.csv"
    )
    shelfcast.run(root, direct=True)
    assert tried["mean"].to_numpy() == pytest.approx(means(root), rel=1e-5)
    query = "SELECT sum(mean) FROM route_forecast WHERE route = 'pretrained' AND product = 'P1'"
    assert shelfcast.sql(query, root).item() > 1.3 * shelfcast.sql(query, shop).item()


def test_on_slow_sellers_it_does_no_harm(extra, make_project):
    random = np.random.default_rng(0)
    rates, months = random.gamma(2, 0.06, 60), pl.date_range(date(2020, 7, 1), date(2024, 6, 1), "1mo", eager=True)
    sales = pl.concat(
        series(f"P{number:02}", random.poisson(rate, len(months))).with_columns(date=months)
        for number, rate in enumerate(rates)
    )
    errors = []
    for name, text in (("without", CONFIG), ("with", config(REAL))):
        text = text.replace("horizon = 7", 'frequency = "month"\nhorizon = 6')
        rows = forecast_tables(make_project(name, config=text, sales=sales)).forecast
        error = rows["mean"].to_numpy().reshape(-1, 6) - rates[:, None]
        # The expected squared error of a pair, and of the total: the noise of sales, and the miss of their rate
        errors.append(np.sqrt([rates.mean() + (error**2).mean(), rates.sum() + (error.sum(axis=0) ** 2).mean()]))
    assert (errors[1] < 1.01 * errors[0]).all()


@pytest.mark.parametrize(("budget", "level", "nodes"), [(840, "product x store", 8), (839, "product x all", 4)])
def test_the_budget_decides_the_level(tiny_model, make_project, budget, level, nodes):
    text = quick(tiny_model, f"pretrained_budget = {budget}").replace('store = ["region"]', "")
    tables = forecast_tables(make_project(config=text, sales=SALES))
    own = tables.model_fits.filter(route="pretrained")
    assert (json.loads(own["parameters"][0])["level"], len(own)) == (level, nodes)
    shares = tables.shares.filter(route="pretrained").group_by("product_node", "store_node").agg(pl.sum("share"))
    assert shares["share"].to_list() == pytest.approx([1] * nodes)


@pytest.mark.parametrize(("budget", "told"), [(1014, (2, 500)), (924, (2, 455)), (923, (1, 500))])
def test_history_is_cut_to_five_quarters_before_a_level_is_given_up(tiny_model, make_project, asked, budget, told):
    text = quick(tiny_model, f"pretrained_budget = {budget}")
    shelfcast.run(make_project(config=text, sales=simulated_sales(1, 2, days=500)), direct=True)
    assert asked[-1].history.shape == told


def test_a_budget_that_no_level_fits_is_alerted(tiny_model, make_project):
    tables = forecast_tables(make_project(config=quick(tiny_model, "pretrained_budget = 10"), sales=SALES))
    assert "Raise models.pretrained_budget" in said(tables, "pretrained_over_budget")
    assert "pretrained" not in tables.route_forecast["route"]


def test_it_is_backtested_and_a_weekly_tuning_asks_about_three_origins_and_tonight(tiny_model, make_project, asked):
    root = make_project(
        config=quick(tiny_model).replace("horizon = 7", "horizon = 5"), sales=simulated_sales(2, 2, days=160)
    )
    shelfcast.run(root, direct=True, as_of=day(-7))
    asked.clear()
    assert shelfcast.run(root, direct=True).retuned
    assert [question.history.shape[1] for question in asked] == [155, 150, 145, 160]
    assert "pretrained" in shelfcast.backtest(root, origins=1)["model"]


def test_dask_workers_give_the_same_forecast(tiny_model, make_project, monkeypatch):
    monkeypatch.setattr("shelfcast.flows.compute.workers.cores", lambda: 1)
    alone, on_dask = (
        forecast_tables(make_project(name, config=quick(tiny_model, more), sales=SALES))
        for name, more in (("alone", ""), ("spread", '[compute]\ndask = "local"'))
    )
    assert "pretrained" in on_dask.route_forecast["route"] and on_dask.forecast.equals(alone.forecast)


def test_a_later_night_publishes_without_a_model_that_fails_and_takes_it_back(tiny_model, make_project, monkeypatch):
    root, plain = make_project(config=quick("model"), sales=SALES), quick("").replace('pretrained = ""', "")
    shutil.copytree(tiny_model, root / "model")
    shelfcast.run(root, direct=True)
    shelfcast.run(without := make_project("without", config=plain, sales=SALES), direct=True)
    first = means(root)

    def fails(words, **options):
        assert words in said(shelfcast.run(root, direct=True, **options), "pretrained_failed")
        assert fits(root).is_empty() and means(root) == pytest.approx(means(without), rel=0.02)

    for answer, words in ((np.nan, "no numbers"), (0, "0 units where recent sales point to")):
        with monkeypatch.context() as patch:
            patch.setattr(chronos, "_predict", lambda _, own, answer=answer: np.full((8, 7, 21), answer))
            fails(words)
    (root / "model").rename(root / "away")
    (root / "state/pretrained_answers.npz").unlink()
    chronos._load.cache_clear()
    fails("cannot be loaded", retune=True)
    with pytest.raises(shelfcast.ShelfcastError, match=r"models\.pretrained failed.*cannot be loaded"):
        shelfcast.backtest(root, origins=1)
    (root / "away").rename(root / "model")
    assert shelfcast.run(root, direct=True).retuned and (means(root) == first).all()


@pytest.fixture
def hub(tiny_model, tmp_path, monkeypatch):
    """Serves the tiny model as shop/tiny, at `hub.commit`, into an empty cache."""
    from huggingface_hub import constants

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            server.paths.append(self.path)
            repository, _, rest = self.path.partition("/resolve/")
            file = tiny_model / rest.rpartition("/")[2]
            body = file.read_bytes() if repository == "/shop/tiny" else b""
            self.send_response(200 if body else 401)
            headers = (
                {"X-Repo-Commit": server.commit, "ETag": sha256(body).hexdigest()}
                if body
                else {"X-Error-Code": "RepoNotFound"}
            )
            for name, value in (headers | {"Content-Length": len(body)}).items():
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(body if self.command == "GET" else b"")

        do_HEAD = do_GET

    def move_to(port):
        monkeypatch.setattr(constants, "ENDPOINT", address := f"http://127.0.0.1:{port}")
        monkeypatch.setattr(
            constants, "HUGGINGFACE_CO_URL_TEMPLATE", address + "/{repo_id}/resolve/{revision}/{filename}"
        )

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.commit, server.paths, server.move_to = "a" * 40, [], move_to
        threading.Thread(target=server.serve_forever, daemon=True).start()
        move_to(server.server_port)
        monkeypatch.setattr(constants, "HF_HUB_CACHE", str(tmp_path / "cache"))
        monkeypatch.setattr("huggingface_hub.utils._http.time.sleep", lambda seconds: None)
        yield server
        server.shutdown()


def test_it_is_downloaded_once_and_keeps_its_revision(hub, make_project, tmp_path):
    root = make_project(config=quick("shop/tiny"), sales=SALES)
    assert next(iter(shelfcast.run(root, direct=True).steps)) == "fetch model"
    hub.commit, hub.paths = "b" * 40, []
    (tmp_path / "cache/models--shop--tiny/refs/main").write_text(hub.commit)
    chronos._load.cache_clear()
    assert "fetch model" not in shelfcast.run(root, direct=True).steps
    assert hub.paths == [] and form(root)["revision"] == "a" * 40


def test_naming_a_branch_asks_the_hub_although_the_cache_knows_it(hub, make_project):
    root = make_project(config=quick("shop/tiny"), sales=SALES)
    assert chosen_source(load_project(root)).revision == "a" * 40
    hub.commit = "b" * 40
    (root / "shelfcast.toml").write_text(quick("shop/tiny@main"))
    assert chosen_source(load_project(root)).revision == "b" * 40

    (root / "shelfcast.toml").write_text(quick(f"shop/tiny@{'a' * 40}"))
    hub.paths = []
    assert chosen_source(load_project(root)).revision == "a" * 40
    assert hub.paths == [] and not needs_fetching(load_project(root))


def test_a_night_follows_a_branch_and_keeps_its_commit_while_the_hub_is_away(hub, make_project, dead_port):
    root = make_project(config=quick("shop/tiny@main"), sales=SALES)
    project = load_project(root)
    assert chosen_source(project).revision == "a" * 40
    assert fetch_model(project, lambda done, total: None) == []

    hub.commit = "b" * 40
    assert hub.commit in said(shelfcast.run(root, direct=True), "pretrained_moved")
    assert form(root)["revision"] == hub.commit

    hub.move_to(dead_port)
    [alert] = fetch_model(project, lambda done, total: None)
    assert alert.kind == "pretrained_not_moved" and chosen_source(project).revision == hub.commit


def refused(root, words):
    with pytest.raises(shelfcast.InputError, match=words) as error:
        shelfcast.run(root, direct=True)
    assert list(error.value.summary.steps) == ["fetch model"]


def test_a_wrong_name_or_no_network_is_refused_before_any_work(hub, make_project, dead_port):
    refused(make_project("a", config=quick("shop/tinny")), "the hub has no shop/tinny.*amazon/chronos-2")
    refused(make_project("b", config=quick("./tiny")), "no folder .*tiny")
    hub.move_to(dead_port)
    refused(make_project("c", config=quick("shop/tiny")), "could not be downloaded.*Run once with a network")


def test_only_safetensors_of_chronos_2_are_loaded(tiny_model, make_project):
    root = make_project(config=quick("model"))
    folder = shutil.copytree(tiny_model, root / "model")
    (folder / "model.safetensors").rename(folder / "pytorch_model.bin")
    refused(root, "needs config.json and model.safetensors")
    (folder / "model.safetensors").write_bytes(b"half a file")
    refused(root, "cannot be loaded.*Fetch its files anew")
    (folder / "config.json").write_text('{"architectures": ["Own"], "auto_map": {"AutoModel": "own.Own"}}')
    refused(root, "no Chronos-2 model")


def test_a_missing_extra_is_refused_before_any_work(make_project, monkeypatch):
    monkeypatch.setitem(sys.modules, "chronos", None)
    refused(make_project(config=quick(REAL)), "needs the extra `pretrained`: run `make pretrained`")


def test_without_it_a_night_imports_no_pytorch(make_project):
    root = make_project(config=CONFIG + '[models]\nuse = ["exponential"]', sales=SALES)
    code = "import sys, shelfcast; shelfcast.run(sys.argv[1], direct=True); print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", code, root], capture_output=True, check=True, text=True).stdout
    assert "polars" in modules.split() and not {"torch", "huggingface_hub"} & {*modules.split()}
