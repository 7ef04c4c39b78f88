"""Makes RELEASE.tar.xz: a small simulated project, as that release left it. See README.md beside this file."""

import shutil
import sys
import tarfile
import threading
from pathlib import Path

import polars as pl

import shelfcast
from tests.projects import CONFIG, day, series, simulated_sales, write_project

SETTINGS = '\n[calendar]\ncountry = "DE"\n\n[schedule]\nname = "nightly"\ncron = "0 2 1 1 *"\n'
TABLES = {
    "prices": f"date,store,product,price\n{day(-139)},,P1,2.5\n{day(-40)},,P1,2.0\n{day(-139)},S1,P2,4.0\n",
    "promotions": f"start,end,store,product,kind\n{day(-30)},{day(-24)},,P3,leaflet\n{day(1)},{day(4)},S1,P3,leaflet\n",
    "events": f"date,event,region\n{day(-50)},Fair,north\n{day(2)},Fair,north\n",
    "stock": f"date,store,product,on_hand\n{day(-6)},S1,P4,0\n{day(-5)},S1,P4,30\n",
    "assortment": f"store,product,start,end\nS3,P6,{day(-139)},{day(30)}\n",
    "closures": f"date,store\n{day(3)},S2\n",
    "overrides": f"start,end,product,store,factor,reason\n{day(-2)},{day(2)},P5,S1,1.5,Tasting\n",
}
ORDERING_TABLES = {
    "drivers": "date,region,heat\n" + "".join(f"{day(n)},north,{15 + n * 7 % 11}\n" for n in range(-139, 8)),
    "inventory": "store,product,on_hand,expires\n"
    + f"S1,P1,6,{day(1)}\n"
    + "".join(f"S{store},P{product},{4 * product},\n" for store in (1, 2, 3) for product in range(1, 7)),
    "open_orders": f"store,product,arrives,units\nS1,P2,{day(0)},12\nS2,P3,{day(1)},24\n",
    "supply": (
        "product,category,store,supplier,lead_time,review,pack,shelf_life,unit_cost\n"
        ",,,Hill Farm,1,3,,,\n"
        ",home,,O'Brien & Sons,2,,6,,1.5\n"
        "P1,,S1,,,,,5,\n"
    ),
}
TABLES_OF_RELEASE = {"8e22eee": TABLES, "da208c2": TABLES | ORDERING_TABLES}


def nights(root, tables):
    sales = simulated_sales()
    write_project(root, CONFIG + SETTINGS, **tables)
    (root / "data" / "sales.csv").unlink()
    folder = root / "data" / "sales"
    folder.mkdir()
    history = sales.filter(pl.col("date") <= day(-5))
    (folder / "history.csv").write_text(history.write_csv() + f"{day(-5)},S1,P1,many\n")
    shelfcast.run(root, direct=True)

    others = history.filter(pl.col("product") != "P1", date=day(-10), store="S1")
    pl.concat([others, series("P1", [17], last_day=day(-10))]).write_csv(folder / "correction.csv")
    for back in (4, 3, 2):
        sales.filter(date=day(-back)).write_csv(folder / f"{day(-back)}.csv")
        shelfcast.run(root, direct=True)
        (folder / "correction.csv").unlink(missing_ok=True)
    shelfcast.backtest(root, origins=1)


def register_deployment(root):
    stop = threading.Event()
    shelfcast.serve(root, port=0, prefect_port=0, ready=lambda service: stop.set(), stop=stop)
    shutil.rmtree(root / "state" / "prefect" / "ui", ignore_errors=True)
    (root / "state" / "prefect" / "server.log").unlink()


if __name__ == "__main__":
    project, archive = map(Path, sys.argv[1:])
    nights(project, TABLES_OF_RELEASE[archive.name.removesuffix(".tar.xz")])
    register_deployment(project)
    with tarfile.open(archive, "w:xz", preset=9) as packed:
        packed.add(project, "project")
