"""Public holidays, for the nightly calendar and for `inspect`."""

from datetime import date

from warehouse.errors import InputError


def public_holidays(country: str, first: date, last: date) -> list[tuple[date, str]]:
    """Each day with its holiday's name, in one language whatever the machine's locale. "AU-VIC" names a region."""
    import holidays  # slow to import, and many projects name no country
    from holidays.registry import COUNTRIES

    code, _, region = country.upper().partition("-")
    known = holidays.country_holidays(code) if any(code in names[1:] for names in COUNTRIES.values()) else None
    if known is None or region not in ("", *known.subdivisions):
        raise InputError(f'"{country}" is not the ISO code of a known country or region. Write it like US or AU-VIC.')
    language = "en_US" if "en_US" in known.supported_languages else known.default_language
    days = holidays.country_holidays(code, region or None, range(first.year, last.year + 1), language=language)
    return [
        (day, name.replace(" (estimated)", "").replace(", estimated", ""))
        for day in sorted(days)
        if first <= day <= last
        for name in days.get_list(day)
    ]
