"""Public holidays, for the nightly calendar and for `inspect`."""

import re
import warnings
from collections import Counter
from dataclasses import dataclass
from datetime import date
from difflib import get_close_matches

from shelfcast.warehouse.alert import Alert, name_some
from shelfcast.warehouse.errors import InputError

# Holidays a year that the average region has beyond its country's. India's have 5; those of the US, under 2.
MANY_REGIONAL_DAYS = 3


@dataclass(frozen=True)
class Holidays:
    days: list[tuple[date, str]]
    lacking_years: list[int]  # those for which the package knows no days, or only some


def holiday_code(text: str) -> tuple[str, str | None]:
    """The country and region of a code such as "US" or "GB-ENG". A ValueError names the nearest valid code."""
    import holidays  # slow to import, and many projects name no country
    from holidays.registry import COUNTRIES

    country, _, region = text.strip().upper().partition("-")
    # Each entry is the country's name, then its codes.
    if not any(country in spellings[1:] for spellings in COUNTRIES.values()):
        codes = {spelling.upper(): spellings[1] for spellings in COUNTRIES.values() for spelling in spellings}
        meant = codes[get_close_matches(country, codes, 1, 0)[0]]
        raise ValueError(f'is not the ISO code of a known country. Did you mean "{meant}"?')
    known = holidays.country_holidays(country)
    regions = {name.upper(): name for name in (*known.subdivisions, *known.subdivisions_aliases)}
    if region and region not in regions:
        valid = ", ".join([country, *(f"{country}-{name}" for name in known.subdivisions)])
        raise ValueError(f"is not the ISO code of a known region. Valid: {valid}.")
    return country, regions.get(region)


def find_holidays(code: str, first: date, last: date) -> Holidays:
    """Each day with its holiday's name: one name over the years, and one language whatever the machine's locale."""
    import holidays

    try:
        country, region = holiday_code(code)
    except ValueError as problem:
        raise InputError(f'"{code}" {problem}') from None
    known = holidays.country_holidays(country)
    language = "en_US" if "en_US" in known.supported_languages else known.default_language
    days, lacking = [], []
    for year in range(first.year, last.year + 1):
        # The package warns of a year past its tables of lunar feasts.
        with warnings.catch_warnings(record=True, action="always") as doubts:
            found = holidays.country_holidays(country, region, year, language=language)
        if not found or any(doubt.category in (Warning, UserWarning) for doubt in doubts):
            lacking.append(year)
        days += [(day, _lasting(name)) for day in sorted(found) if first <= day <= last for name in found.get_list(day)]
    return Holidays(days, lacking)


def region_advice(code: str, year: int) -> list[Alert]:
    """Advise a region for a country's code, if the code lacks a holiday of most regions, or many of the average one."""
    import holidays

    country, region = holiday_code(code)
    regions = holidays.country_holidays(country).subdivisions
    if region or not regions:
        return []
    national = {day for day, _ in _year_of(country, year)}
    regions_on: Counter[date] = Counter()  # how many regions have a holiday on each further day
    titles: dict[date, str] = {}
    for name in regions:
        own = {day: title for day, title in _year_of(f"{country}-{name}", year) if day not in national}
        regions_on.update(own.keys())
        titles = own | titles
    lacks_a_common_day = max(regions_on.values(), default=0) > len(regions) / 2
    lacks_many_days = regions_on.total() >= MANY_REGIONAL_DAYS * len(regions)
    if not (lacks_a_common_day or lacks_many_days):
        return []
    commonest_first = list(dict.fromkeys(titles[day] for day, _ in regions_on.most_common()))
    message = (
        f'The holidays of "{country}" are only those of the whole country, so those of its regions count as ordinary '
        f"days: {name_some(commonest_first)}. Name the region in calendar.country, or each store's in the column "
        f"holidays of the stores table: {name_some([f'{country}-{name}' for name in regions])}."
    )
    return [Alert("holiday_region", "info", message)]


def _year_of(code: str, year: int) -> list[tuple[date, str]]:
    return find_holidays(code, date(year, 1, 1), date(year, 12, 31)).days


def _lasting(name: str) -> str:
    """Without what differs from year to year: that the date is estimated, or the date that a day off was moved from."""
    return re.sub(r" \(estimated\)|, estimated|(?<=substituted) from [^)]*", "", name)
