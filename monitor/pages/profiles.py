"""The shape of each store's week or year, and the clusters of stores that share one."""

from fastapi import APIRouter, Request, Response
from markupsafe import Markup

from shelfcast.monitor.charts import Spec, embed, escaped
from shelfcast.monitor.figures.parts import PERCENT_AXIS, band, level_line, line
from shelfcast.monitor.parameters import PageNumber, Warehouse
from shelfcast.monitor.published import NotFound, Row
from shelfcast.monitor.rendering import render

STORES_ON_PAGE = 25
router = APIRouter()


@router.get("/profiles")
def profiles(request: Request, published: Warehouse, store: str | None = None, page: PageNumber = 1) -> Response:
    run = published.run
    clusters = published.rows("clusters")
    stores = published.page("store_clusters", page, STORES_ON_PAGE, store=None)
    chosen = stores.rows[:1] if store is None else published.page("store_clusters", 1, 1, store=store).rows
    if store is not None and not chosen:
        raise NotFound(f'Store "{store}" has no profile.')
    own = "FROM profiles WHERE store = $store ORDER BY position"
    shape = published.select(own, store=chosen[0]["store"]) if chosen else []
    # One scale for all clusters, or unlike shapes would look alike.
    values = [value for cluster in clusters for value in (*cluster["lowest"], *cluster["highest"]) if value is not None]
    scale = [min(values) - 0.05, max(values) + 0.05] if values else None
    return render(
        request,
        "profiles",
        run=run,
        clusters=[cluster | {"chart": _cluster_chart(cluster, scale)} for cluster in clusters],
        stores=stores,
        chosen=chosen[0] if chosen else None,
        store_chart=shape and _store_chart(shape),
    )


def _cluster_chart(cluster: Row, scale: list[float] | None) -> Markup:
    labels = [escaped(label) for label in cluster["labels"]]
    extent = band("Range of its stores", labels, cluster["lowest"], cluster["highest"])
    extent[1]["hovertemplate"] = "%{customdata:.0%} to %{y:.0%}"
    traces = [*extent, line("Cluster", labels, cluster["profile"], "var(--forecast)") | {"legendrank": 1}]
    return embed({"data": traces, "layout": _layout(scale)}, f"The profile of cluster {cluster['cluster']}", 220)


def _store_chart(shape: list[Row]) -> Markup:
    labels = [escaped(row["label"]) for row in shape]
    lines = [
        ("This store", "profile", "var(--actual)", "solid"),
        ("Its cluster", "cluster_profile", "var(--forecast)", "dash"),
        ("Before the change", "earlier_profile", "var(--c2)", "dot"),
    ]
    traces = [
        line(name, labels, [row[column] for row in shape], color, dash=dash)
        for name, column, color, dash in lines
        if any(row[column] is not None for row in shape)
    ]
    return embed({"data": traces, "layout": _layout(None)}, "The store's profile beside its cluster's", 300)


def _layout(scale: list[float] | None) -> Spec:
    return {
        "xaxis": {"type": "category", "nticks": 13},
        "yaxis": PERCENT_AXIS | ({"range": scale} if scale else {}),
        "shapes": [level_line(1)],
    }
