"""One message a night, with its alerts grouped by kind, sent through Apprise."""

import logging
import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from functools import partial
from textwrap import shorten

from pydantic import SecretStr

from shelfcast.flows.delivery.secrets import reveal
from shelfcast.flows.project import Project
from shelfcast.flows.running.retries import with_retries
from shelfcast.warehouse.alert import SEVERITIES, Alert
from shelfcast.warehouse.errors import ShelfcastError, TransientError

MOST_OF_A_KIND = 5  # alerts that a message spells out
LONGEST_ALERT = 600  # characters
# The run keeps its lock while it sends, so a dead chat server may not hold it for long.
LONGEST_DELAY = 10  # seconds between attempts


@dataclass(frozen=True)
class Message:
    title: str
    body: str
    tone: str  # one of Apprise's notification types


def notify(
    project: Project, status: str, as_of: date | None, alerts: Iterable[Alert], error: str | None
) -> list[Alert]:
    """Tell every configured address how the run ended. Gives an alert for each that could not be reached."""
    settings = project.settings.notify
    least = SEVERITIES.index(settings.severity)
    worth_telling = [alert for alert in alerts if SEVERITIES.index(alert.severity) >= least]
    if status == "published" and not worth_telling and not settings.always:
        return []
    message = compose(project.root.resolve().name, status, as_of, worth_telling, error)
    retries = project.settings.retries
    retries = retries.model_copy(update={"delay_seconds": min(retries.delay_seconds, LONGEST_DELAY)})
    failures = []
    for number, address in enumerate(settings.urls, 1):
        name = f"Address {number} of urls under [notify]"
        try:
            with_retries(retries, name, partial(_send, address, message))
        except ShelfcastError as fault:
            failures.append(Alert("notify_failed", "warning", f"{name} was not notified: {str(fault).rstrip('.')}."))
    return failures


def compose(project_name: str, status: str, as_of: date | None, alerts: list[Alert], error: str | None) -> Message:
    """The gravest kinds come first, each cut to a few lines."""
    title = f"shelfcast {project_name}: run {status}" + (f" as of {as_of}" if as_of else "")
    if alerts:
        title += f", {len(alerts):,} alert{'s' if len(alerts) > 1 else ''}"
    paragraphs = ["The forecast is published." if status == "published" else "No new forecast was published."]
    if error:
        paragraphs.append(error)
    kinds = defaultdict(list)
    for alert in sorted(alerts, key=lambda alert: -SEVERITIES.index(alert.severity)):
        if alert.message != error:
            kinds[alert.severity, alert.kind].append(shorten(alert.message, LONGEST_ALERT))
    for (severity, kind), group in kinds.items():
        lines = [f"{severity.capitalize()}: {kind.replace('_', ' ')}"]
        lines += [f"- {text}" for text in group[:MOST_OF_A_KIND]]
        if len(group) > MOST_OF_A_KIND:
            lines.append(f"- and {len(group) - MOST_OF_A_KIND:,} more, in the alerts view")
        paragraphs.append("\n".join(lines))
    severities = {alert.severity for alert in alerts}
    if status != "published" or "error" in severities:
        tone = "failure"
    else:
        tone = "warning" if "warning" in severities else "success"
    return Message(title, "\n\n".join(paragraphs), tone)


def _send(address: SecretStr, message: Message) -> None:
    import apprise

    # Apprise masks tokens in its log by guesswork, and not at all at debug level.
    logging.getLogger("apprise").disabled = True
    # With no image addresses, a chat client fetches no logo from Apprise's site.
    sender = apprise.Apprise(asset=apprise.AppriseAsset(app_id="shelfcast", image_url_mask="", image_url_logo=""))
    url = reveal(address)
    if not sender.add(url):
        raise ShelfcastError(
            "Apprise does not understand it. A webhook is written jsons://HOST/PATH, and e-mail "
            "mailtos://USER:PASSWORD@DOMAIN?to=ADDRESS"
        )
    if not re.search(r"[?&]overflow=", url):
        for service in sender:
            # Left to itself, a service refuses a message past its limit, or cuts it.
            service.overflow_mode = apprise.OverflowMode.SPLIT
    if not sender.notify(message.body, message.title, message.tone, body_format=apprise.NotifyFormat.TEXT):
        raise TransientError("the service refused the message, or did not answer.")
