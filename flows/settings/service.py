"""The config sections for unattended nights: the schedule, retries, notifications and exports."""

import re
from datetime import datetime
from difflib import get_close_matches
from pathlib import PurePath
from typing import Annotated, Literal, Self
from zoneinfo import ZoneInfo, available_timezones

from pydantic import Field, IPvAnyNetwork, SecretStr, field_validator, model_validator

from shelfcast.flows.settings.cron import next_time
from shelfcast.models.settings import Section

EXPORT_SUFFIXES = (".csv", ".parquet")
POSTGRES_SCHEMES = ("postgresql://", "postgres://", "postgresql+psycopg://")
Port = Annotated[int, Field(ge=0, le=65535, strict=True)]  # 0 takes a free one
Text = Annotated[str, Field(min_length=1)]


class ScheduleSettings(Section):
    cron: str = "0 2 * * *"
    timezone: str | None = None  # left out: the machine's
    name: Annotated[str, Field(pattern=r"^[^/%&><]+$")] | None = None  # of the Prefect deployment

    @field_validator("cron")
    @classmethod
    def _as_prefect_reads_it(cls, cron: str) -> str:
        cron = " ".join(cron.split())
        try:
            next_time(cron, datetime(2000, 1, 1))
        except ValueError as error:
            raise ValueError(
                f'"{cron}" is no cron expression that Prefect can follow ({str(error).rstrip(".")}): give the five '
                'fields minute, hour, day, month and weekday, such as "30 2 * * *" for 02:30 every night'
            ) from None
        return cron

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, timezone: str | None) -> str | None:
        if timezone is not None and timezone not in (zones := available_timezones()):
            nearest = get_close_matches(timezone.title(), zones, n=1, cutoff=0.5) or ["Europe/Berlin"]
            raise ValueError(f'"{timezone}" is no time zone: give its IANA name, such as "{nearest[0]}"')
        return timezone

    @property
    def zone(self) -> ZoneInfo:
        from tzlocal import get_localzone_name

        return ZoneInfo(self.timezone or get_localzone_name() or "UTC")


class MonitorSettings(Section):
    host: Text = "127.0.0.1"
    port: Port = 8050
    prefect_port: Port = 4200
    allowed_hosts: tuple[str, ...] = ()  # further Host names, such as a proxy's
    sign_in_hours: Annotated[float, Field(gt=0, le=24 * 366, strict=True)] = 12
    user_header: Annotated[str, Field(pattern=r"^[A-Za-z0-9-]+$")] | None = None  # in which a proxy names the user
    trusted_proxies: tuple[IPvAnyNetwork, ...] = ()

    @model_validator(mode="after")
    def _header_needs_a_proxy(self) -> Self:
        if self.user_header and not self.trusted_proxies:
            raise ValueError('anyone can send user_header, so list who may, as in trusted_proxies = ["127.0.0.1"]')
        return self


class RetrySettings(Section):
    attempts: Annotated[int, Field(ge=1, le=50, strict=True)] = 3  # the first one included
    delay_seconds: Annotated[float, Field(ge=0, le=3600)] = 30

    @property
    def delays(self) -> list[float]:
        """The wait before each further attempt: it doubles, up to an hour."""
        return [min(self.delay_seconds * 2**attempt, 3600) for attempt in range(self.attempts - 1)]


class NotifySettings(Section):
    urls: tuple[SecretStr, ...] = ()  # Apprise addresses, which often hold a token
    severity: Literal["info", "warning", "error"] = "warning"  # the least that is sent
    always: bool = False  # also report a night with nothing to tell


class ExportSettings(Section):
    query: Text
    file: Text | None = None
    url: SecretStr | None = None
    table: Text | None = None

    @model_validator(mode="after")
    def _one_destination(self) -> Self:
        if (self.file is None) == (self.url is None) or (self.url is None) != (self.table is None):
            raise ValueError("give either file, or url and table")
        if self.file is not None and PurePath(self.file).suffix.lower() not in EXPORT_SUFFIXES:
            raise ValueError(f'file "{self.file}" must end in .csv or .parquet')
        if self.table is not None and not re.fullmatch(r"[^.]+(\.[^.]+)?", self.table):
            raise ValueError(f'table "{self.table}" must be NAME or SCHEMA.NAME')
        if self.url is not None and not re.match(r"[\w+]+://|\$\{", self.url.get_secret_value()):
            raise ValueError("url must be SQLAlchemy's, as in postgresql://host/name, or name a variable as ${NAME}")
        return self

    @property
    def destination(self) -> str:
        """How messages name this export; never the address, which may hold a password."""
        return self.file or f"the database table {self.table}"
