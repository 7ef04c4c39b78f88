-- The retailer's tables, cleaned. Dates are as given, not yet summed into periods.

-- Each file as last seen. `digest` is of its content, and `reading` of the config by which it was read.
CREATE TABLE source_files (
    file VARCHAR, "table" VARCHAR, stamp VARCHAR, digest VARCHAR, reading VARCHAR, present BOOLEAN
);
-- One reading of one sheet; `name` differs from `file` for a member of a zip file or workbook.
CREATE TABLE deliveries (
    delivery INTEGER, file VARCHAR, name VARCHAR, "table" VARCHAR, loaded_at TIMESTAMP, rows_loaded BIGINT,
    rows_rejected BIGINT, first_date DATE, last_date DATE, accepted BOOLEAN, latest BOOLEAN DEFAULT true
);
CREATE VIEW loaded_files AS
SELECT name AS file, "table", loaded_at, rows_loaded + rows_rejected AS rows_read, rows_loaded, rows_rejected,
    first_date, last_date
FROM deliveries
WHERE latest;
CREATE TABLE rejected_rows (file VARCHAR, line BIGINT, reason VARCHAR, text VARCHAR, delivery INTEGER);

-- Rows of one date, store and product add up. NULL units: no observation.
CREATE TABLE sales (date DATE, store VARCHAR, product VARCHAR, units DOUBLE, till VARCHAR, delivery INTEGER);
CREATE TABLE stock (date DATE, store VARCHAR, product VARCHAR, availability DOUBLE, on_hand DOUBLE, delivery INTEGER);

-- What any file says of a product or store. `seen` is the last date on which a sales file said so.
CREATE TABLE facts (
    side VARCHAR, item VARCHAR, field VARCHAR, value VARCHAR, line BIGINT, seen DATE, delivery INTEGER
);
-- From `facts`, one row an id. `attributes` maps each hierarchy column, as spelt in the config, to its value.
CREATE TABLE products (
    product VARCHAR, name VARCHAR, launch DATE, "end" DATE, replaces VARCHAR, attributes MAP(VARCHAR, VARCHAR)
);
CREATE TABLE stores (store VARCHAR, name VARCHAR, opened DATE, closed DATE, attributes MAP(VARCHAR, VARCHAR));

-- A NULL store means all stores.
CREATE TABLE prices (date DATE, store VARCHAR, product VARCHAR, price DOUBLE, delivery INTEGER);
CREATE TABLE promotions (start DATE, "end" DATE, store VARCHAR, product VARCHAR, kind VARCHAR, delivery INTEGER);

-- `store_level` is 'all' (with node 'all'), 'store' or a store hierarchy column.
CREATE TABLE events (date DATE, event VARCHAR, store_level VARCHAR, store_node VARCHAR, delivery INTEGER);
CREATE TABLE closures (date DATE, store_level VARCHAR, store_node VARCHAR, delivery INTEGER);

CREATE TABLE assortment (store VARCHAR, product VARCHAR, start DATE, "end" DATE, delivery INTEGER);

-- `product_level` is 'product' or a product hierarchy column. One of units and factor is set.
-- `position` is the row's place in the files: later rows are applied later.
CREATE TABLE overrides (
    position BIGINT, start DATE, "end" DATE, product_level VARCHAR, product_node VARCHAR, store VARCHAR,
    units DOUBLE, factor DOUBLE, reason VARCHAR, delivery INTEGER
);
