-- Prices are stored once for each run of periods in which they stay the same.
SELECT date, store, product, regular_price, price
FROM stored.price_spans
JOIN (SELECT DISTINCT date FROM forecast) ON date BETWEEN start AND last
