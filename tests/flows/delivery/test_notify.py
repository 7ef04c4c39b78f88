import logging
from base64 import b64decode
from datetime import date

from shelfcast.flows.delivery.notify import notify
from shelfcast.flows.project import Project
from shelfcast.flows.settings import Settings
from shelfcast.warehouse.alert import Alert

AS_OF = date(2025, 6, 29)
LATE = Alert("late_store", "warning", "The file of store S01 is late.")
NOTE = Alert("earlier_date", "info", "An earlier date was published.")


def project(folder, urls, **notify):
    retries = {"attempts": 2, "delay_seconds": 0}
    return Project(folder, Settings.model_validate({"notify": {"urls": urls, **notify}, "retries": retries}))


def test_thousands_of_alerts_make_one_short_message_with_the_gravest_first(tmp_path, webhook):
    stopped = [Alert("stopped_selling", "warning", f"Product {number} stopped.") for number in range(3000)]
    alerts = [NOTE, LATE, *stopped, Alert("export_failed", "error", "Export 1 failed.")]
    assert notify(project(tmp_path, [webhook.url]), "published", AS_OF, alerts, None) == []
    [message] = webhook.messages
    assert message["title"].endswith("run published as of 2025-06-29, 3,002 alerts")
    body = message["message"]
    assert body.index("Export 1") < body.index("S01") < body.index("and 2,995 more")
    assert len(body) < 500 and NOTE.message not in body
    assert message["type"] == "failure"


def test_a_quiet_night_is_told_only_on_request(tmp_path, webhook):
    notify(project(tmp_path, [webhook.url]), "published", AS_OF, [NOTE], None)
    assert webhook.messages == []
    notify(project(tmp_path, [webhook.url], always=True), "published", AS_OF, [NOTE], None)
    assert [message["type"] for message in webhook.messages] == ["success"]


def test_a_failure_is_always_told(tmp_path, webhook):
    notify(project(tmp_path, [webhook.url], severity="error"), "failed", None, [LATE], "No <b>sales</b> & no café.")
    assert webhook.messages[0]["message"] == "No new forecast was published.\n\nNo <b>sales</b> & no café."


def test_a_refusal_is_tried_again(tmp_path, webhook):
    webhook.refusals = 1
    assert notify(project(tmp_path, [webhook.url]), "published", AS_OF, [LATE], None) == []
    assert len(webhook.messages) == 1


def test_bad_addresses_alert_without_their_secrets_and_stop_no_other(tmp_path, webhook, monkeypatch, caplog, capfd):
    caplog.set_level(logging.DEBUG, "apprise")
    monkeypatch.setenv("HOOK_TOKEN", "hunter2")
    monkeypatch.delenv("UNSET_TOKEN", raising=False)
    webhook.refusals = 2
    urls = [f"{webhook.url}/hunter2", "nonsense://hunter2", "${UNSET_TOKEN}", webhook.url + "/${HOOK_TOKEN}"]
    configured = project(tmp_path, urls)
    refused, malformed, unset = notify(configured, "published", AS_OF, [LATE], None)
    assert "Address 1" in refused.message and "refused" in refused.message
    assert "Address 2" in malformed.message and "does not understand" in malformed.message
    assert "UNSET_TOKEN is not set" in unset.message
    assert webhook.paths == ["/hook/hunter2"]
    assert "hunter2" not in f"{refused}{malformed}{configured}{caplog.text}{capfd.readouterr()}"


def test_a_message_past_a_services_limit_arrives_whole_in_parts(tmp_path, webhook, monkeypatch):
    monkeypatch.setattr("apprise.plugins.custom_json.NotifyJSON.body_maxlen", 300)
    alerts = [Alert(f"kind_{number}", "warning", f"Finding number {number} of the night.") for number in range(20)]
    assert notify(project(tmp_path, [webhook.url]), "published", AS_OF, alerts, None) == []
    parts = [message["message"] for message in webhook.messages]
    assert max(map(len, parts)) <= 300
    assert all(alert.message in " ".join(" ".join(parts).split()) for alert in alerts)

    notify(project(tmp_path, [f"{webhook.url}?overflow=truncate"]), "published", AS_OF, alerts, None)
    assert len(webhook.messages) == len(parts) + 1


def test_a_password_with_any_sign_reaches_the_service(tmp_path, webhook, monkeypatch):
    monkeypatch.setenv("PASSWORD", password := "p@ss/w:rd#?+ 100%41")
    url = webhook.url.replace("://", "://ops:${PASSWORD}@")
    assert notify(project(tmp_path, [url]), "published", AS_OF, [LATE], None) == []
    assert b64decode(webhook.logins[0].removeprefix("Basic ")).decode() == f"ops:{password}"
