"""What the status of a purchase order means, as ERPs spell it in English, Russian, German, French and Spanish.

A status that may mean either is left out on purpose: "draft" and "on hold" may never be sent, and "C" stands for
"confirmed" as well as "closed".
"""

from collections.abc import Iterable
from typing import Literal

import polars as pl

from shelfcast.etl.reading.names import folded

Meaning = Literal["open", "partly received", "closed"]

USUAL_STATUSES: dict[Meaning, str] = {
    "open": """open, o, opened, open order, new, active, ordered, on order, placed, issued, sent, submitted, approved,
        authorised, authorized, released, confirmed, acknowledged, accepted, purchase order, pending, pending receipt,
        pending delivery, awaiting delivery, awaiting receipt, to receive, to receive and bill, not received,
        unreceived, not delivered, outstanding, expected, in progress, in process, processing, shipped, dispatched,
        despatched, partially shipped, in transit, backorder, backordered, on backorder, delayed, late, overdue,
        открыт, новый, заказан, заказано, размещен, отправлен, подтвержден, согласован, в работе, в пути, отгружен,
        ожидается, ожидается поступление, к поступлению, offen, bestellt, freigegeben, bestätigt, versendet, versandt,
        unterwegs, in bearbeitung, rückstand, ouvert, ouverte, commandé, commandée, confirmé, confirmée, validé,
        validée, en cours, expédié, expédiée, en transit, abierto, abierta, pedido, pendiente, confirmado, confirmada,
        aprobado, aprobada, enviado, enviada, en curso, en tránsito""",
    "partly received": """partial, partially received, partly received, part received, received in part,
        partial receipt, partially delivered, partly delivered, part delivered, partial delivery,
        pending billing/partially received, частично получен, частично поставлен, частично принят, teilgeliefert,
        teillieferung, teilweise geliefert, partiel, partielle, partiellement reçu, partiellement reçue,
        partiellement livré, partiellement livrée, parcial, recibido parcialmente, parcialmente recibido""",
    "closed": """closed, finally closed, closed for receiving, closed short, short closed, complete, completed, done,
        finished, fulfilled, received, fully received, received in full, goods received, delivered, fully delivered,
        delivery completed, invoiced, fully billed, pending bill, pending billing, to bill, cancelled, canceled, cancel,
        cancelled by supplier, canceled by supplier, cancelled by vendor, canceled by vendor, canc, cncl, cxl, void,
        voided, deleted, rejected, declined, закрыт, закрыта, закрыто, выполнен, завершен, получен, получено, доставлен,
        отменен, отменена, отменено, аннулирован, отклонен, geschlossen, abgeschlossen, erledigt, geliefert,
        vollständig geliefert, endgeliefert, storniert, storno, gelöscht, abgelehnt, clos, close, clôturé, clôturée,
        fermé, fermée, soldé, soldée, terminé, terminée, reçu, reçue, réceptionné, réceptionnée, livré, livrée, annulé,
        annulée, cerrado, cerrada, completado, completada, recibido, recibida, entregado, entregada, cancelado,
        cancelada, anulado, anulada, rechazado, rechazada""",
}


def _spelling(status: str) -> str:
    """The same for "In transit", "IN_TRANSIT" and "InTransit"."""
    return folded(status).replace(" ", "") or status


_USUAL = {_spelling(status): meaning for meaning, listed in USUAL_STATUSES.items() for status in listed.split(",")}


def meanings(
    statuses: pl.Series, *, open_statuses: Iterable[str] = (), closed_statuses: Iterable[str] = ()
) -> pl.Series:
    """The `Meaning` of each status, or null if it is not known. An order with no status is open.

    The user's own lists outrank the usual spellings.
    """
    known: dict[str, Meaning] = dict(_USUAL)
    known.update((_spelling(status), "open") for status in open_statuses)
    known.update((_spelling(status), "closed") for status in closed_statuses)

    def meaning(status: str) -> Meaning | None:
        spelling = _spelling(status)
        without_code = spelling.strip("0123456789")  # as in "90 - Cancelled"
        return known.get(spelling) or known.get(without_code)

    stated = statuses.fill_null("open")
    return stated.replace_strict({status: meaning(status) for status in stated.unique()}, return_dtype=pl.String)
