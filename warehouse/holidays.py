"""Public holidays, for the nightly calendar and for `inspect`."""

from datetime import date


def public_holidays(country: str, first: date, last: date) -> list[tuple[date, str]]:
    """Each day with its holiday's name, in one language whatever the machine's locale."""
    import holidays  # slow to import, and many projects name no country

    known = holidays.country_holidays(country)
    language = "en_US" if "en_US" in known.supported_languages else known.default_language
    days = holidays.country_holidays(country, years=range(first.year, last.year + 1), language=language)
    return [
        (day, name.replace(" (estimated)", "").replace(", estimated", ""))
        for day in sorted(days)
        if first <= day <= last
        for name in days.get_list(day)
    ]
