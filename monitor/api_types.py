"""What the API answers with. These shapes are promised: fields may be added, never renamed."""

from datetime import UTC, date, datetime
from typing import Annotated, Generic, Literal, TypeVar

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, Json

Item = TypeVar("Item")
Moment = Annotated[datetime, AfterValidator(lambda moment: moment.replace(tzinfo=UTC))]


class Problem(BaseModel):
    detail: str


class Listing(BaseModel, Generic[Item]):
    items: list[Item]
    page: int
    total: int = Field(description="Items on all pages.")


class Alert(BaseModel):
    kind: str
    severity: Literal["info", "warning", "error"]
    message: str


class RunState(BaseModel):
    run_id: int
    status: Literal["running", "published", "blocked", "failed"]
    step: str | None = Field(None, description="The step that a running or dead run had reached.")
    started_at: Moment
    finished_at: Moment | None
    error: str | None
    prefect_url: str | None


class Status(BaseModel):
    healthy: bool = Field(description="The forecast is fresh and the last run published.")
    verdict: Literal["ok", "warning", "stale", "blocked", "failed", "empty"]
    message: str
    run_id: int | None = Field(description="The run whose forecast is published.")
    as_of: date | None
    published_at: Moment | None
    sales_end: date | None = Field(description="The last day of the last period of sales that it used.")
    data_age_days: int | None = Field(description="Days since then, in the schedule's time zone.")
    forecast_age_hours: float | None
    stale: bool
    next_run: Moment | None
    last_run: RunState | None
    running: RunState | None
    alerts: list[Alert]


class Step(BaseModel):
    step: str
    started_at: Moment
    seconds: float | None
    status: str


class Audit(BaseModel):
    audit: str
    stage: str
    action: str
    outcome: str
    bad_rows: int | None
    description: str | None
    message: str | None


class Run(RunState):
    as_of: date | None = None
    is_current: bool | None = False
    seconds: float | None
    rows_loaded: int | None = None
    rows_rejected: int | None = None
    series: int | None = None
    forecast_units: float | None = None
    steps: list[Step]


class RunDetail(Run):
    audits: list[Audit]
    alerts: list[Alert]


class Score(BaseModel):
    level: str
    model: str
    lead: int | None = Field(description="Periods ahead; null pools all leads.")
    wrmsse: float | None
    wape: float | None
    bias: float | None
    spl: float | None
    coverage: float | None
    interval: float | None = Field(description="The coverage that was promised.")
    actual: float | None
    series_left_out: int | None = Field(description="Pairs with no period scored, summed over the forecasts.")
    periods_left_out: int | None = Field(description="Periods of pairs not scored, summed alike.")


class Match(BaseModel):
    side: Literal["product", "store"]
    level: str
    node: str
    name: str | None


class ForecastPeriod(BaseModel):
    date: date
    mean: float
    quantiles: dict[str, float] = Field(description="By column name, such as p95.")


class Forecast(BaseModel):
    run_id: int
    as_of: date
    frequency: Literal["day", "week", "month"]
    periods: list[ForecastPeriod]


class SalesPeriod(BaseModel):
    date: date
    units: float | None = Field(description="Null where the stores were closed, or no sales were received from them.")


class GroupModel(BaseModel):
    requested: str
    model: str = Field(description="What was fitted; after a fallback, not what was requested.")
    reason: str | None
    parameters: Json[object] | None
    weight: float
    mean: float


class Route(BaseModel):
    route: str
    weight: float | None
    mean: float | None
    product_node: str | None
    store_node: str | None
    group_mean: float | None
    share: float | None
    models: list[GroupModel]


class Effect(BaseModel):
    """A row of the view `driver_effects`, or of `calendar_effects`."""

    scope: Literal["series", "group"] = Field(description="`group` for the calendar, which is a mean over the group.")
    driver: str
    date: date
    factor: float = Field(description="The season's is against the whole year's level.")


class Cause(BaseModel):
    """A row of the view `forecast_parts`, as a factor."""

    part: str
    date: date
    factor: float = Field(description="On the series' usual level, which holds the season of its last 13 weeks.")


class Override(BaseModel):
    start: date
    end: date
    product_level: str
    product_node: str
    store: str | None
    units: float | None
    factor: float | None
    reason: str | None


class Explanation(BaseModel):
    """Every mean is a total over the horizon."""

    mean: float
    model_mean: float = Field(description="Before overrides.")
    routes: list[Route]
    effects: list[Effect]
    causes: list[Cause] = Field(description="What the page Why shows as driver effects.")
    overrides: list[Override] = Field(description="The first 50; the view applied_overrides has them all.")


class OrderLine(BaseModel):
    """As in the view `orders`."""

    store: str
    product: str
    supplier: str | None
    arrives: date
    next_delivery: date
    units: float
    packs: float | None
    cost: float | None
    on_hand: float
    on_order: float
    demand: float
    safety_stock: float
    stockout_risk: float
    waste: float
    reason: str | None
    name: str | None = Field(description="The product's name.")
    store_name: str | None
    risk_before: float | None = Field(description="Of running out before this delivery; stockout_risk is from it on.")
    needed: float | None = Field(description="Units before packs, the minimum and whatever else `reason` names.")
    needs_look: bool = Field(description="Whether an exception bears on it.")
    to_place: float = Field(description="The units that would be ordered now: as changed, and 0 once it is placed.")
    change_reason: str | None
    changed_by: str | None
    order: str | None = Field(description="The order that it has been placed in.")


class ProjectedStock(BaseModel):
    date: date
    on_hand: float
    stockout_risk: float
    due: float = Field(description="Units of open orders that arrive in the period.")


class OrderDetail(OrderLine):
    words: str
    projection: list[ProjectedStock]


class OrderException(BaseModel):
    kind: str
    store: str | None
    product: str | None
    name: str | None = Field(description="The product's name.")
    store_name: str | None
    supplier: str | None
    value: float = Field(description="Money at stake; units where there are no prices.")
    message: str


class Edition(BaseModel):
    """Send these back with a decision, and it is refused if a new run or another buyer has come between."""

    run_id: int
    decision: int = Field(description="The ledger's last.")


class SupplierTotal(BaseModel):
    supplier: str | None
    orders: int
    lines: int
    to_look_at: int
    units: float
    cost: float | None
    placed_lines: int = Field(description="Of this run's proposals; the other fields count what is still to be placed.")


class Desk(Edition):
    suppliers: list[SupplierTotal]


class Risk(BaseModel):
    stockout_risk: float | None = Field(description="Null if the stock is unknown, or the run's files are gone.")


class BookLine(BaseModel):
    """As in the view `order_book`."""

    order: str
    store: str
    product: str
    supplier: str | None
    placed: date
    arrives: date
    proposed: float
    units: float
    received: float
    cancelled: float
    to_come: float
    status: str
    cost: float | None
    placed_by: str
    reason: str | None


class PlacedOrders(BaseModel):
    lines: list[BookLine]
    alerts: list[Alert]


class ChangedLine(BaseModel):
    store: str
    product: str
    units: float = Field(description="The proposal.")
    to_place: float


class Request(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


class Decision(Request):
    by: str | None = Field(None, description="Your name, where the monitor has no users.")
    decision: int | None = Field(None, description="As /desk gave it, when you looked.")
    run_id: int | None = Field(None, description="The same. A new run stops only a change or a placing.")


class Change(Request):
    store: str | None = None
    product: str
    units: float
    reason: str | None = None


class Changes(Decision):
    changes: list[Change] = Field([], description="Each with store, product, units and reason.")


class Placing(Changes):
    supplier: str | None = Field(None, description="Only this supplier's; empty for the products that have none.")
    store: str | None = Field(None, description="Only this store's.")


class CameLine(Request):
    product: str
    units: float


class Delivery(Decision):
    order: str = Field(description="The order's number.")
    lines: list[CameLine] | None = Field(
        None, description="Each with product and units; left out, all that is awaited."
    )
    day: date | None = Field(None, alias="date", description="On which it came; left out, today.")
    close: bool = Field(False, description="Whether the rest will not come.")
    reason: str | None = Field(None, description="A note.")


class CancelledLine(Request):
    product: str
    units: float | None = None


class Cancellation(Decision):
    order: str = Field(description="The order's number.")
    lines: list[CancelledLine] | None = Field(None, description="Each with product, and perhaps units; left out, all.")
    reason: str | None = Field(None, description="Why.")


class Undoing(Decision):
    order: str = Field(description="The order's number.")
    reason: str | None = Field(None, description="Why.")


class LoadedFile(BaseModel):
    file: str
    table: str
    loaded_at: Moment
    rows_read: int
    rows_loaded: int
    rows_rejected: int
    first_date: date | None
    last_date: date | None


class RejectedRow(BaseModel):
    file: str
    line: int | None
    reason: str
    text: str | None
