-- The retailer's tables, cleaned. Dates are as given, not yet summed into periods.

-- Rows of one date, store and product add up. NULL units: no observation.
CREATE TABLE sales (date DATE, store VARCHAR, product VARCHAR, units DOUBLE);

-- One row an id. `attributes` maps each hierarchy column, as spelt in the config, to its value.
CREATE TABLE products (
    product VARCHAR, name VARCHAR, launch DATE, "end" DATE, replaces VARCHAR, attributes MAP(VARCHAR, VARCHAR)
);
CREATE TABLE stores (store VARCHAR, name VARCHAR, opened DATE, closed DATE, attributes MAP(VARCHAR, VARCHAR));

-- A NULL store means all stores.
CREATE TABLE prices (date DATE, store VARCHAR, product VARCHAR, price DOUBLE);
CREATE TABLE promotions (start DATE, "end" DATE, store VARCHAR, product VARCHAR, kind VARCHAR);

-- `store_level` is 'all' (with node 'all'), 'store' or a store hierarchy column.
CREATE TABLE events (date DATE, event VARCHAR, store_level VARCHAR, store_node VARCHAR);
CREATE TABLE closures (date DATE, store_level VARCHAR, store_node VARCHAR);

CREATE TABLE stock (date DATE, store VARCHAR, product VARCHAR, availability DOUBLE, on_hand DOUBLE);
CREATE TABLE assortment (store VARCHAR, product VARCHAR, start DATE, "end" DATE);

-- `product_level` is 'product' or a product hierarchy column. One of units and factor is set.
-- `position` is the row's place in the files: later rows are applied later.
CREATE TABLE overrides (
    position BIGINT, start DATE, "end" DATE, product_level VARCHAR, product_node VARCHAR, store VARCHAR,
    units DOUBLE, factor DOUBLE, reason VARCHAR
);

CREATE TABLE rejected_rows (file VARCHAR, line BIGINT, reason VARCHAR, text VARCHAR);
CREATE TABLE loaded_files (
    file VARCHAR, "table" VARCHAR, loaded_at TIMESTAMP, rows_read BIGINT, rows_loaded BIGINT, rows_rejected BIGINT,
    first_date DATE, last_date DATE, signature VARCHAR
);
