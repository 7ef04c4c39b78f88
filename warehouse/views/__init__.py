"""Every view of warehouse.duckdb, each declared once, in a file for each section of docs/tables.md."""

from shelfcast.warehouse.views import accuracy, explanations, forecast, inputs, order_book, orders, prices, runs

# A derived view may read any view that is not derived, and the derived ones before it.
SECTIONS = (forecast, orders, order_book, explanations, prices, inputs, runs, accuracy)

VIEWS = {view.name: view for section in SECTIONS for view in section.VIEWS}
