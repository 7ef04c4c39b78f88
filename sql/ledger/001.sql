-- SQLite. Every other table's rows belong to a decision, which says who, when (in UTC) and why.
CREATE TABLE decisions (
    decision INTEGER PRIMARY KEY, at TIMESTAMP NOT NULL, "by" TEXT NOT NULL, action TEXT NOT NULL, reason TEXT
);

-- What a buyer wants in place of a proposal from the sales to `as_of`. The newest counts, and NULL units take it back.
CREATE TABLE changes (
    decision INTEGER NOT NULL REFERENCES decisions, as_of DATE NOT NULL, store TEXT NOT NULL, product TEXT NOT NULL,
    proposed REAL NOT NULL, units REAL, reason TEXT
);
CREATE INDEX changes_by_date ON changes (as_of);

-- Names, codes and costs are those of the day, so that an order's document never changes with the input files.
CREATE TABLE orders (
    decision INTEGER NOT NULL REFERENCES decisions, "order" TEXT NOT NULL UNIQUE, supplier TEXT, store TEXT NOT NULL,
    store_name TEXT, address TEXT, company TEXT, placed DATE NOT NULL, as_of DATE NOT NULL,
    run_id INTEGER NOT NULL
);
CREATE INDEX orders_by_date ON orders (placed);

CREATE TABLE lines (
    decision INTEGER NOT NULL REFERENCES decisions, "order" TEXT NOT NULL REFERENCES orders ("order"),
    product TEXT NOT NULL, name TEXT, supplier_sku TEXT, arrives DATE NOT NULL, proposed REAL NOT NULL,
    units REAL NOT NULL CHECK (units > 0), pack REAL, unit_cost REAL, reason TEXT
);
CREATE INDEX lines_by_order ON lines ("order");

CREATE TABLE deliveries (
    decision INTEGER NOT NULL REFERENCES decisions, "order" TEXT NOT NULL REFERENCES orders ("order"),
    product TEXT NOT NULL, date DATE NOT NULL, units REAL NOT NULL CHECK (units >= 0)
);
CREATE INDEX deliveries_by_order ON deliveries ("order");

-- `unfilled` is 1 if the supplier had failed to send the units, and 0 if the buyer withdrew them in time.
CREATE TABLE cancellations (
    decision INTEGER NOT NULL REFERENCES decisions, "order" TEXT NOT NULL REFERENCES orders ("order"),
    product TEXT NOT NULL, date DATE NOT NULL, units REAL NOT NULL CHECK (units > 0), unfilled INTEGER NOT NULL
);
CREATE INDEX cancellations_by_order ON cancellations ("order");

-- A decision to receive or cancel that was a mistake, and no longer counts.
CREATE TABLE undoings (
    decision INTEGER NOT NULL REFERENCES decisions, "order" TEXT NOT NULL REFERENCES orders ("order"),
    undone INTEGER NOT NULL UNIQUE REFERENCES decisions
);

-- A name's newest row counts. `roles` are separated by commas, and are NULL once the user is removed.
CREATE TABLE users (decision INTEGER NOT NULL REFERENCES decisions, name TEXT NOT NULL, roles TEXT, password_hash TEXT);

CREATE INDEX changes_by_decision ON changes (decision);
CREATE INDEX orders_by_decision ON orders (decision);
CREATE INDEX lines_by_decision ON lines (decision);
CREATE INDEX deliveries_by_decision ON deliveries (decision);
CREATE INDEX cancellations_by_decision ON cancellations (decision);
CREATE INDEX undoings_by_decision ON undoings (decision);
