"""One table's part of a load: which of its sources to read, and what their rows replace."""

import hashlib
from collections.abc import Callable
from datetime import date, timedelta
from functools import cached_property

from shelfcast.etl.loading.delivery import Delivery, deliver
from shelfcast.etl.loading.joins import stored_lookups
from shelfcast.etl.loading.report import LoadReport
from shelfcast.etl.loading.sources import SourceFile
from shelfcast.etl.reading.files import readable, table_reader
from shelfcast.etl.reading.items import ItemsBySide
from shelfcast.etl.reading.layout import MissingColumn
from shelfcast.etl.reading.names import till_in
from shelfcast.etl.reading.query import query_sheet
from shelfcast.etl.reading.rows import TableReader
from shelfcast.etl.reading.shaping import Lookups
from shelfcast.etl.reading.sheet import Sheet
from shelfcast.etl.settings import REMINDER_DAYS, InputSettings
from shelfcast.etl.tables.table import Table
from shelfcast.warehouse import deliveries, replacing
from shelfcast.warehouse.alert import Alert, Severity, name_some
from shelfcast.warehouse.database import Database
from shelfcast.warehouse.keeping import History


class TableLoad:
    def __init__(
        self,
        database: Database,
        table: Table,
        inputs: InputSettings,
        items: Callable[[], ItemsBySide],
        force: bool,
        report: LoadReport,
    ) -> None:
        self.items = items
        self.former_scopes = deliveries.former_scopes(database, table.name)
        self.database, self.table, self.force, self.report = database, table, force, report
        self.settings, self.max_rejected = inputs.of(table.name), inputs.max_rejected
        self.keeping, self.adding = table.keeping, self.settings.overlap == "add"
        self.known = deliveries.known_files(database, table.name)
        self.reading = _digest(self.settings.model_dump_json(exclude={"window_days"}), *table.columns)
        self.query = f"the query of input.{table.name}"
        self.present: set[str] = set()
        self.reread: list[int] = []  # deliveries of old content under a new config, which are yet to be settled

    @cached_property
    def lookups(self) -> Lookups:
        return stored_lookups(self.database, self.settings)

    def run(self, files: list[SourceFile], waiting: Callable[[], None]) -> bool:
        """Returns whether rows may have left with their files."""
        blank = {file.name for file in files if self.table.blank_files and file.is_blank}
        files = [file for file in files if file.name not in blank]
        self.present = {file.name for file in files} | ({self.query} if self.settings.query else set())
        # New files come last, so that they meet the older rows as the present config reads them.
        new = [file for file in files if not self._load_file(file, only_known=True)]
        self._settle_again()
        for file in new:
            self._load_file(file, only_known=False)
        if self.settings.query:
            self._load_query(waiting)
            self._settle_again()
        gone = [name for name, row in self.known.items() if row["present"] and name not in self.present]
        dropped = sum(deliveries.retire(self.database, self.keeping, name) for name in gone)
        if gone and blank.issuperset(gone):
            if dropped:
                self._tell_of_loss(f"{name_some(gone)} has no rows", dropped)
        elif gone:
            self._tell_of_gone(gone, dropped, replaced=bool(new))
        elif not self.present and not blank:
            self._remind_of_gone()
        return bool(dropped)

    def _load_file(self, file: SourceFile, only_known: bool) -> bool:
        """Returns whether it is dealt with: `only_known` passes over a file that has new content."""
        before, history = self.known.get(file.name, {}), isinstance(self.keeping, History)
        with readable(f"data/{file.name}"):
            if (before.get("stamp"), before.get("reading"), before.get("present")) == (file.stamp, self.reading, True):
                return True
            if only_known and not any(row["reading"] != self.reading for row in self.known.values()):
                return False
            with file.held_still() as stamp:
                digest = _digest(file.digest(), str(till_in(file.name)))
                twins = [name for name, row in self.known.items() if row["digest"] == digest]
                if history and twins and (file.name in twins or not before):
                    accepted = self._load_copy(file, twins)
                elif file.name in twins and before["present"]:
                    accepted = before["reading"] == self.reading or self._read(file, again=True)
                elif only_known:
                    return False
                else:
                    accepted = self._read(file, again=False)
        if accepted:
            self.known[file.name] = deliveries.note_file(
                self.database, self.table.name, file.name, stamp, digest, self.reading
            )
        return True

    def _load_copy(self, file: SourceFile, twins: list[str]) -> bool:
        """History that was loaded before, under this name or another. It must not undo the corrections since."""
        holder = deliveries.holder_among(self.database, twins)
        if holder and self.known[holder]["reading"] != self.reading and holder not in self.present - {file.name}:
            deliveries.rename(self.database, holder, file.name)
            return self._read(file, again=True)
        if file.name not in twins:
            message = f"data/{file.name} is the same as data/{twins[0]}, loaded before: it replaced nothing."
            self._alert("duplicate_file", "info", message)
        return True

    def _read(self, file: SourceFile, again: bool) -> bool:
        """`again`: only the config has changed, so the file keeps its turn, and none of its earlier reading stays."""
        sheets = table_reader(self.table, self.settings).sheets(file.path, file.name)
        turn = deliveries.turn_of(self.database, file.name, latest=True) if again else None
        if loaded := self._deliver(file.name, sheets, turn):
            self._supersede(file.name, loaded, wholly=again)
            self._settle(loaded, again)
        return bool(loaded)

    def _load_query(self, waiting: Callable[[], None]) -> None:
        before, newest, turn = self.known.get(self.query), None, None
        if before and isinstance(self.keeping, History):
            if before["reading"] == self.reading:
                newest = deliveries.newest_date(self.database, self.keeping, self.query, date.today())
            else:
                turn = deliveries.turn_of(self.database, self.query, latest=False)
        since = newest and newest - timedelta(self.settings.window_days)
        with query_sheet(self.settings, f"input.{self.table.name}", since, waiting) as sheet:
            loaded = self._deliver(self.query, [sheet], turn)
        if loaded:
            self._supersede(self.query, loaded, wholly=False)
            if turn:
                deliveries.drop_old_reading(self.database, self.keeping, self.query, loaded[0].number)
            self._settle(loaded, again=bool(turn))
            deliveries.note_file(self.database, self.table.name, self.query, "", "", self.reading)

    def _deliver(self, file: str, sheets: list[Sheet], turn: int | None) -> list[Delivery]:
        """Empty if the file is not accepted."""
        loaded: list[Delivery] = []
        lots: dict[str, int] = {}
        strangers = []
        for sheet in sheets:
            try:
                reader = TableReader(sheet, self.table, self.settings, self.lookups, self.items(), self.former_scopes)
            except MissingColumn as error:
                strangers.append((sheet.name, error))
                continue
            number = deliveries.next_number(self.database)
            turn, lot = turn or number, lots.setdefault(sheet.workbook or sheet.name, number)
            deliveries.begin(self.database, number, self.table.name, file, sheet.name, lot, turn)
            loaded.append(deliver(self.database, reader, number))
            self.report.alerts += loaded[-1].alerts
        if not loaded:
            raise strangers[0][1]
        if strangers:
            names = name_some([name for name, _ in strangers])
            self._alert("unread_files", "warning", f"Not read, as they lack the columns of {self.table.name}: {names}.")
        verdicts = [self._judge(delivery) for delivery in loaded]
        accepted = all(verdicts) or self.force
        for delivery in loaded:
            deliveries.finish(
                self.database,
                self.keeping,
                delivery.number,
                delivery.loaded,
                delivery.rejected,
                delivery.dates,
                accepted,
            )
        self.report.files.append(file)
        return loaded if accepted else []

    def _judge(self, delivery: Delivery) -> bool:
        report, read = self.report, delivery.loaded + delivery.rejected
        report.rows_read += read
        report.rows_loaded += delivery.loaded
        report.rows_rejected += delivery.rejected
        too_many = delivery.rejected > self.max_rejected * read
        if delivery.rejected:
            message = f"{delivery.name}: {delivery.rejected:,} of {read:,} rows cannot be read, "
            message += f"first {delivery.first_rejection}. "
            if too_many:
                message += f"That is over input.max_rejected, {self.max_rejected:.1%}. "
            self._alert(
                "rejected_rows",
                "error" if too_many else "warning",
                message + "Mend them; the view rejected_rows lists all.",
            )
        return not too_many

    def _supersede(self, file: str, loaded: list[Delivery], wholly: bool) -> None:
        first = min((day for delivery in loaded for day in delivery.dates), default=None)
        dropped = deliveries.supersede(self.database, self.keeping, file, loaded[0].number, first, wholly)
        if dropped and not any(delivery.loaded for delivery in loaded):
            self._tell_of_loss(f"{file} has no rows", dropped)

    def _settle(self, loaded: list[Delivery], again: bool) -> None:
        numbers, dates = [part.number for part in loaded], [day for part in loaded for day in part.dates]
        if again:
            self.reread += numbers
        elif dates:
            self._tell_of_replaced(
                replacing.take_over(self.database, self.keeping, numbers, min(dates), max(dates), self.adding)
            )

    def _settle_again(self) -> None:
        if self.reread:
            self._tell_of_replaced(replacing.settle_again(self.database, self.keeping, self.reread, self.adding))
            self.reread = []

    def _tell_of_replaced(self, replaced: list[replacing.Replaced]) -> None:
        self.report.alerts += [
            _replaced(self.table.name, old) for old in replaced if old["differs"] or old["by"] != self.query
        ]

    def _tell_of_gone(self, files: list[str], dropped: int, replaced: bool) -> None:
        """Sales files are archived as a matter of course, and a file may give way to one of another name."""
        cause = f"{name_some(files)} {'is' if len(files) == 1 else 'are'} gone"
        if self.table.name != "sales":
            self.database.execute("loading/mark_gone", files=files, today=date.today())
        if dropped and not replaced:
            self._tell_of_loss(cause, dropped)
        elif not self.present and self.table.name != "sales":
            message = (
                f"The table {self.table.name} has no file left, since {cause}. "
                "If that is a fault at the source, mend it and run again."
            )
            self._alert("emptied_input", "warning", message)

    def _remind_of_gone(self) -> None:
        """The night on which a table went may have failed, or nobody may have read its alerts."""
        since = date.today() - timedelta(REMINDER_DAYS)
        gone = self.database.query("loading/lately_gone", table=self.table.name, since=since)
        if len(gone):
            missed = gone["missed"][-1]
            message = (
                f"The table {self.table.name} has had no file since {missed}, when "
                f"{name_some(gone.filter(missed=missed)['file'].to_list())} went. If that is a fault at the source, "
                f"mend it and run again; if not, this warning ends after {missed + timedelta(REMINDER_DAYS)}."
            )
            self._alert("emptied_input", "warning", message)

    def _tell_of_loss(self, cause: str, rows: int) -> None:
        message = (
            f"The forecast has lost {rows:,} row{'s' * (rows > 1)} of {self.table.name}, since {cause}. "
            "If that is a fault at the source, mend it and run again."
        )
        self._alert("emptied_input", "warning", message)

    def _alert(self, kind: str, severity: Severity, message: str) -> None:
        self.report.alerts.append(Alert(kind, severity, message))


def _replaced(table: str, old: replacing.Replaced) -> Alert:
    message = (
        f"{old['by']} replaced {old['rows']:,} rows of {'its earlier version' if old['same_file'] else old['name']}, "
        f"{old['first']} to {old['last']}, in {old['stores']:,} store{'s' * (old['stores'] > 1)}: "
    )
    if not old["differs"]:
        return Alert("replaced_rows", "info", message + "the totals are the same.")
    message += f"their total of {old['units']:,.2f} became {old['new_units']:,.2f}."
    if not old["same_file"]:
        message += f' If these files add up instead, set input.{table}.overlap = "add" and run `shelfcast rebuild`.'
    return Alert("replaced_rows", "warning", message)


def _digest(*parts: str) -> str:
    return hashlib.sha1("\x1f".join(parts).encode()).hexdigest()
