"""What a column's title suggests. It is never more than a hint: the values decide."""

import re
from dataclasses import dataclass
from functools import lru_cache

from shelfcast.etl.guessing.columns.vocabulary import LABELS, MEASURES, QUALIFIERS, TIMES
from shelfcast.etl.reading.names import folded, role_of, words_of


@dataclass(frozen=True, kw_only=True)
class HintSettings:
    cached_titles: int = 50_000
    max_cryptic_letters: int = 3  # unknown words that are no longer than this say nothing in any language
    min_part_letters: int = 2  # in each half of a compound such as ORDERDATE
    # A file is in English if all three of these hold. Other languages borrow a word or two, such as Status.
    min_english_titles: int = 2
    min_english_share: float = 0.4  # of the titles that are not cryptic
    english_per_foreign_title: int = 2  # there must be more than this many for each title in another known language


SETTINGS = HintSettings()


@dataclass(frozen=True, kw_only=True)
class Hint:
    """The default is that of a title that says nothing."""

    label: str | None = None  # what it names, if it names things: a key of LABELS, or "till"
    measure: str | None = None  # what it measures, if it holds numbers: a key of MEASURES
    time: str | None = None  # a key of TIMES
    code: bool = False  # it has a word such as "id" or "number"
    other_date: bool = False  # if it is a date, it is not that of the sale, but of shipping or the like
    all_words_known: bool = False  # true of "net sales", but not of "bread sales"
    english: bool = False
    cryptic: bool = True  # such as "c3" or "column 3"


class _Dictionary:
    """One table of the vocabulary, ready for looking words up."""

    def __init__(self, table: dict[str, str]) -> None:
        self.words: dict[str, set[str]] = {}
        self.stems: dict[str, list[str]] = {}
        for meaning, text in table.items():
            entries = text.replace("|", " ").split()
            self.words[meaning] = {folded(entry) for entry in entries}
            self.stems[meaning] = [folded(entry) for entry in entries if entry.endswith("+")]

    def meanings(self, words: list[str]) -> list[str]:
        """Those that any of the words has, in the table's order."""
        return [meaning for meaning in self.words if any(self._means(word, meaning) for word in words)]

    def _means(self, word: str, meaning: str) -> bool:
        return word in self.words[meaning] or any(stem in word for stem in self.stems[meaning])


_LABELS = _Dictionary(LABELS)
_MEASURES = _Dictionary(MEASURES)
_TIMES = _Dictionary(TIMES)
_QUALIFIERS = _Dictionary(QUALIFIERS)
_ENTRIES = [text for table in (LABELS, MEASURES, TIMES, QUALIFIERS) for text in table.values()]
_KNOWN_WORDS = {folded(word) for text in _ENTRIES for word in text.split()} - {""}
_ENGLISH_WORDS = {folded(word) for text in _ENTRIES for word in text.partition("|")[0].split()}
# A night knows some titles without any config. These are the labels for the roles that it gives them.
_LABEL_OF_ROLE = {"product": "product", "store": "store", "till": "till", "store_level": "place"}


@lru_cache(maxsize=SETTINGS.cached_titles)
def hint_of(title: str) -> Hint:
    words = [part for word in re.findall(r"[^\W\d]+", words_of(title)) for part in _split_compound(word)]
    if _is_placeholder(title, words):
        return Hint()
    qualifiers = _QUALIFIERS.meanings(words)
    is_code = "code" in qualifiers
    label = _label(title, words, is_code=is_code)
    measure = _measure(title, words, is_id=is_code and label is not None)
    time = _time(words)
    known = [word for word in words if word in _KNOWN_WORDS]
    is_short = max(map(len, words)) <= SETTINGS.max_cryptic_letters
    return Hint(
        label=label,
        measure=measure,
        time=time,
        code=is_code,
        other_date="other_date" in qualifiers,
        all_words_known=known == words or bool(role_of(title)),
        english=not _ENGLISH_WORDS.isdisjoint(words) and _ENGLISH_WORDS.issuperset(known),
        cryptic=not (label or measure or time) and is_short and title.isascii(),
    )


def are_english(hints: list[Hint]) -> bool:
    """Whether a file's titles are in English. If so, a title that we do not know counts against a column."""
    readable = [hint for hint in hints if not hint.cryptic]
    english = sum(hint.english for hint in readable)
    foreign = sum(not hint.english and hint.all_words_known for hint in readable)
    return (
        english >= SETTINGS.min_english_titles
        and english > SETTINGS.english_per_foreign_title * foreign
        and english >= SETTINGS.min_english_share * len(readable)
    )


def _split_compound(word: str) -> list[str]:
    """ORDERDATE is two words."""
    if word not in _KNOWN_WORDS:
        for cut in range(SETTINGS.min_part_letters, len(word) - SETTINGS.min_part_letters + 1):
            if word[:cut] in _KNOWN_WORDS and word[cut:] in _KNOWN_WORDS:
                return [word[:cut], word[cut:]]
    return [word]


def _is_placeholder(title: str, words: list[str]) -> bool:
    """Such as "7", "c3" or "column 3"."""
    if len(words) == 1:
        return words[0] in ("column", "col", "field", "var") or bool(re.search(r"^\D\d+$", title))
    return not words


def _label(title: str, words: list[str], *, is_code: bool) -> str | None:
    labels = _LABELS.meanings(words)
    label = _LABEL_OF_ROLE.get(role_of(title) or "") or next(iter(labels), None)
    if label == "group" and {"store", "order"} & set(labels):  # "order type"
        label = "detail"
    if label in ("person", "detail") and words[0] in ("product", "item") and is_code:  # "item vendor code"
        label = "product"
    if label == "product" and words[1:] == ["line"]:  # "product line"
        label = "group"
    return label


def _measure(title: str, words: list[str], *, is_id: bool) -> str | None:
    """`is_id` says that the title has a label and a word such as "number". With "of" it counts things all the same."""
    role = role_of(title)
    names_things = role in _LABEL_OF_ROLE or (is_id and "of" not in words)
    measure = None if names_things else next(iter(_MEASURES.meanings(words)), None)
    if role == "units" and measure in (None, "sales") and folded(title) not in _MEASURES.words["sales"]:
        measure = "units" if len(words) > 1 else "sales"
    if measure == "total" or (measure == "price" and {"total", "extended"} & set(words)):
        measure = "money"
    if not measure and words[0] in ("number", "num", "no") and ("of" in words or words[-1].endswith("s")):
        measure = "units"
    return measure


def _time(words: list[str]) -> str | None:
    # A lone letter counts only as the whole title: "M" may be a month, but "M01AB" is not.
    if len(words) > 1 and not any(len(word) > 1 and hint_of(word).time for word in words):
        return None
    times = _TIMES.meanings(words)
    if "day" in times and "week" in times:
        return "weekday"
    return next(iter(times), None)
