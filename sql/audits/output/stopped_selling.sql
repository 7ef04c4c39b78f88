-- Products that sold steadily have suddenly stopped: everywhere, or so many in one store that it matters.
-- A pair has stopped when, by how often it sold in the store's last 42 open periods, a silence as long as its present
-- one (14 periods at most) has a chance under 1 in 10,000. That chance is beta-binomial, so a few sales prove no habit.
-- Left out: ended pairs, known stock-outs, and pairs whose last units were left empty.
WITH trading AS (
    SELECT store, date, row_number() OVER (PARTITION BY store ORDER BY date DESC) AS age
    FROM store_periods
    WHERE status = 'open' AND date >= (SELECT add_periods(last_period, frequency, -60) FROM tonight)
    QUALIFY age <= 42
),
sellers AS (
    SELECT store, product, min(age) - 1 AS silent, max(age) - silent AS watched, sum(units) AS sold,
        sold / watched AS usual, watched - count(*) + 0.5 AS idle,
        lgamma(idle + silent) - lgamma(idle) - lgamma(watched + silent) + lgamma(watched) AS log_chance,
        silent BETWEEN 1 AND 14 AND log_chance < ln(1e-4) AS stopped
    FROM period_sales JOIN trading USING (store, date)
    WHERE units > 0
    GROUP BY store, product
),
pairs AS (
    FROM sellers
    SEMI JOIN (FROM series WHERE status <> 'ended') USING (store, product)
    ANTI JOIN (FROM stock_outs WHERE date >= (SELECT last_period FROM tonight)) USING (store, product)
    ANTI JOIN (
        FROM store.main.sales, tonight WHERE units IS NULL AND date >= last_period AND date < first_forecast
    ) USING (store, product)
),
everywhere AS (
    SELECT product, sum(sold) / (max(watched + silent) - min(silent)) AS usual, min(silent) AS silent
    FROM pairs
    GROUP BY product
    HAVING bool_or(stopped) AND min(silent) >= 3
),
by_store AS (
    SELECT store, count(*) FILTER (stopped) AS products, sum(usual) FILTER (stopped) / sum(usual) AS share,
        array_to_string((list(product_label(product) ORDER BY usual DESC, product) FILTER (stopped))[:3], ', ') AS largest
    FROM pairs ANTI JOIN everywhere USING (product)
    GROUP BY store
    HAVING share >= 0.05
)
SELECT message FROM (
    SELECT 1 AS rank, share AS size,
        format('In store {}, {} product(s) with {:.0f}% of its usual units have stopped selling, first of all {}.',
            store_label(store), products, 100 * share, largest) AS message
    FROM by_store
    UNION ALL
    SELECT 2, usual, format('Product {} has sold nowhere for {} {}s, after {:,.1f} units a {}.',
        product_label(product), silent, frequency, usual, frequency)
    FROM everywhere, tonight
)
ORDER BY rank, size DESC, message
