"""The words with which reports label their totals."""

import re

from shelfcast.etl.reading.names import folded

_WORDS = """total, totals, grand total, subtotal, subtotals, sub total, sub-total, sum, итого, итог, всего, общий итог,
    summe, gesamt, gesamtsumme, zwischensumme, insgesamt, ergebnis, gesamtergebnis, total général, sous-total, totaux,
    suma, totales, total geral, totale, totali, totale complessivo, totale generale, subtotale, totaal, subtotaal,
    eindtotaal, totalt, summa, i alt, yhteensä, razem, ogółem, suma końcowa, celkem, spolu, összesen, ukupno, toplam,
    genel toplam, разом, всього, усього, σύνολο, 合計, 合计, 総計, 总计,
    總計, 小計, 小计, 합계, 총계, المجموع, الإجمالي"""
_WRITTEN = {word.strip() for word in _WORDS.split(",")}
_FOLDED = set(map(folded, _WRITTEN))
# A pattern for any of them. The longest come first, so that "grand total" is not matched as "total".
TOTAL_WORDS = "|".join(sorted(_WRITTEN | _FOLDED, key=lambda word: (-len(word), word)))
HAS_TOTAL = rf"(?i)\b(?:{TOTAL_WORDS})\b"


def is_total_word(text: str) -> bool:
    """Such as "TOTAL" or "Summe:"; but not "Colgate Total"."""
    return folded(text) in _FOLDED


def beside_total_word(label: str) -> str | None:
    """The rest of a label that begins or ends with such a word: "Hill " of "Hill Total". Of any other label, None."""
    parts = re.fullmatch(rf"(?i)\W*(?:{TOTAL_WORDS})\b(.*)|(.*?)\b(?:{TOTAL_WORDS})\W*", label)
    return None if parts is None else parts[1] or parts[2] or ""
