"""Tonight's orders. All are empty for a project with no stock position."""

from shelfcast.warehouse.views.columns import Column
from shelfcast.warehouse.views.sources import RunResult
from shelfcast.warehouse.views.view import View

SUPPLIER = Column("supplier", "VARCHAR", "From the supply table; NULL where it names none")
PACK = Column("pack", "DOUBLE", "Units in a pack")
UNIT_COST = Column("unit_cost", "DOUBLE", "What a unit costs to buy")
SUPPLIER_SKU = Column("supplier_sku", "VARCHAR", "The supplier's own code for the product")
MINIMUM_VALUE = Column("minimum_value", "DOUBLE", "The least that the store's order from this supplier should cost")

VIEWS = [
    View(
        "orders",
        "Tonight's order proposal for each pair with a stock position",
        [
            "store",
            "product",
            SUPPLIER,
            Column("arrives", "DATE", "The first period in which the order can be sold"),
            Column("units", "DOUBLE", "Units to order; may be 0"),
            Column("packs", "DOUBLE", "The same in packs; NULL for a product sold in fractions with no pack"),
            Column("cost", "DOUBLE", "Units times unit_cost"),
            Column("on_hand", "DOUBLE", "Stock that has not expired, at the end of the last period"),
            Column("on_order", "DOUBLE", "Open orders that are due before next_delivery"),
            Column("demand", "DOUBLE", "Expected units from now until next_delivery"),
            Column("safety_stock", "DOUBLE", "Units to hold beyond that demand"),
            Column("stockout_risk", "DOUBLE", "The chance of running out from this delivery until the next"),
            Column("waste", "DOUBLE", "Expected units that expire unsold, tonight's order included"),
            Column("next_delivery", "DATE", "The first period in which the next order can be sold"),
            PACK,
            Column("display", "DOUBLE", "Units that are to stay on the shelf"),
            Column("lost_before", "DOUBLE", "Expected demand that is not met before the order arrives"),
            Column("expiring", "DOUBLE", "Expected units on hand and on order that expire before they are needed"),
            Column(
                "reason",
                "VARCHAR",
                "What overruled the policy: hold, fixed, capacity, minimum, not an order day, no forecast, replaced",
            ),
            Column("risk_before", "DOUBLE", "The chance of running out before this delivery"),
            Column("too_late", "DOUBLE", "Units on order that come after the demand that they would have met"),
            Column("past_shelf_life", "DOUBLE", "The part of demand that falls after tonight's order has expired"),
            Column("needed", "DOUBLE", "Units to order before packs, the minimum, capacity, hold and fixed"),
            Column("minimum", "DOUBLE", "The fewest units that can be ordered"),
            Column("old_stock", "DOUBLE", "Units of the product that it replaces, counted as on hand or on order"),
            Column(
                "usual", "DOUBLE", "What sells between two deliveries at the rate of the last 8 weeks, in whole packs"
            ),
            UNIT_COST,
            SUPPLIER_SKU,
            MINIMUM_VALUE,
        ],
        RunResult(optional=True, order="product, store"),
    ),
    View(
        "stock_projection",
        "Expected stock at each period's end, with tonight's order and no later one",
        [
            "store",
            "product",
            "date",
            Column("on_hand", "DOUBLE", "Expected units on the shelf"),
            Column("stockout_risk", "DOUBLE", "The chance that some of the period's demand is not met"),
        ],
        RunResult(optional=True, large=True),
    ),
    View(
        "deliveries_due",
        "The open orders that tonight's orders count on",
        [
            "store",
            "product",
            Column("arrives", "DATE", "The first period in which they can be sold"),
            Column("units", "DOUBLE", "Units on their way"),
        ],
        RunResult(optional=True, order="product, store, arrives"),
    ),
    View(
        "exceptions",
        "What a buyer should look at, the most money at stake first",
        [
            Column("kind", "VARCHAR", "What is the matter"),
            Column("store", "VARCHAR", "The store's id; NULL: all stores"),
            Column("product", "VARCHAR", "The product's id; NULL: all products, or all of a supplier's"),
            Column("value", "DOUBLE", "Money at stake; units where there are no prices"),
            Column("message", "VARCHAR", "The matter in words"),
            SUPPLIER,
        ],
        RunResult(optional=True, order="value DESC, kind, store, product, message"),
    ),
    View(
        "series_noise",
        "What the order policy needs of each pair's distribution, beside its means",
        [
            "store",
            "product",
            Column("noise", "DOUBLE", "Its own variance over its mean, before the fitted spread"),
            Column("own", "DOUBLE", "Its squared relative error of level in the past"),
            Column("guess", "DOUBLE", "The relative variance of its level, if that has few sales to rest on"),
            Column("whole", "BOOLEAN", "Whether it sells in whole units"),
        ],
        RunResult(copied=False),
        hidden=True,
    ),
    View(
        "silences",
        "The pairs that have stopped selling, with nothing to say whether they have ended",
        [
            "store",
            "product",
            Column("last_sale", "DATE", "The last period with a sale"),
            Column("rate", "DOUBLE", "Units a period before the silence"),
            Column("ended", "BOOLEAN", "Whether the silence is long enough to be taken for an end"),
        ],
        RunResult(copied=False),
        hidden=True,
    ),
    View(
        "doubts",
        "The same, for the periods in which a season or a lift makes it less sure",
        [
            "date",
            "store",
            "product",
            Column("unusual", "DOUBLE", "The mean times the size of the season's effect, in log units"),
            Column("lifted", "DOUBLE", "The same for prices, promotions and drivers"),
        ],
        RunResult(copied=False),
        hidden=True,
    ),
]
