-- Deliveries, as an ERP lists them. A NULL store is that of the order, or the project's only one.
CREATE TABLE receipts (date DATE, store VARCHAR, product VARCHAR, "order" VARCHAR, units DOUBLE, delivery INTEGER);
CREATE TABLE receipts_set_aside AS FROM receipts LIMIT 0;

ALTER TABLE supply ADD COLUMN supplier_sku VARCHAR;
ALTER TABLE supply ADD COLUMN by_margin DOUBLE;

ALTER TABLE order_history ADD COLUMN in_book BOOLEAN DEFAULT false;
