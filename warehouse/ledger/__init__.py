"""ledger.sqlite: what people have decided, as rows that are only ever added."""
