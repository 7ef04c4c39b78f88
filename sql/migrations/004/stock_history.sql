-- What `inventory` and `open_orders` said on each night, by the last day of its sales. No file holds these rows.
CREATE TABLE inventory_history (date DATE, store VARCHAR, product VARCHAR, on_hand DOUBLE);
-- `units` had not come. An order that is not `open` was closed short.
CREATE TABLE order_history (date DATE, store VARCHAR, product VARCHAR, arrives DATE, units DOUBLE, open BOOLEAN);
