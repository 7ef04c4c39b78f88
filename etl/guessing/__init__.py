"""Works out how to read a new user's files, for `shelfcast init`.

A night guesses nothing: it reads files as shelfcast.toml says. This package writes the first draft of those settings.
Titles may be in any language, or missing, so they are only hints, and the values decide. Each sign for or against an
interpretation adds or takes away points (`evidence`), and the interpretation with the most points wins. Where another
is nearly as good, a `doubt.Doubt` is raised. The user's answer becomes one more flag in `given.Given`, and the guess
starts again.

A guess is made in this order.

1. `files.opening` opens the files and gathers those with the same header into one `files.export.Export`, which holds a
   sample of their rows.
2. `columns.column` describes each column of a sample: its kind, its numbers, and what its title suggests.
3. `tables` leads the next steps. It first asks `named_tables` which exports are plainly not sales, such as prices.csv.
4. `sales.files` picks the sales among the rest, and joins them to a file of orders if there is one (`files.links`).
5. `sales.sheet` finds each row's date, by `dates.search`, or by `wide.periods` if the periods are the columns' titles.
6. `patterns.patterns` measures how the other columns go with the date and with one another: which are ids, which
   restate the calendar, and which rows are the lines of one order.
7. `roles.readings` scores every *reading*, that is, every choice of three columns for the product, the store and the
   units. `roles.alternatives` says whether any comes close to the best. `sales.choice` takes the best, unless
   `wide.products` finds a column for each product.
8. `sales.proposal` adds the prices (`roles.prices`), the cancelled lines (`sales.cancelled`) and the groups
   (`hierarchy`). The result is a `guess.Guess`.
9. `named_tables` makes a `Guess` for each of the other tables, by its columns' titles.
10. `report.survey` reads all rows by each guess, as a night will. `report.cadence` then chooses the frequency and the
    horizon, and `report.summary` tells the user what was understood.

A module's points and thresholds stand at its top, in a frozen dataclass. They are not the user's to set. After changing
one, run `python -m tests.exports 500`, which counts the simulated exports that are read rightly.

`series_file` is no part of `init`. It borrows these parts to find the dates and values in a file for `inspect`.
"""
