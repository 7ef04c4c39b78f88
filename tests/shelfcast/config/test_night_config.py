"""A night that stops at a mistake in the config still tells whom the config names."""

import pytest

import shelfcast
from shelfcast.warehouse.status import read_status

NOTIFY = '[notify]\nurls = [\n  "{url}",\n]\n'


@pytest.mark.parametrize(
    "config",
    [
        '[forecast]\nfrequency = "day\n' + NOTIFY,
        NOTIFY + "[forecast\nhorizon = 7\n",
        NOTIFY + "[forecast]\nhorizon = 7\n[forecast]\nhorizon = 14\n",
        NOTIFY + 'severty = "error"\n',
        NOTIFY + "[retries]\nattempts = 0\n",
        'notify.urls = ["{url}"]\n[forecast]\nhorizon = seven\n',
    ],
    ids=["open quote", "open bracket", "section twice", "key of notify", "retries", "dotted key"],
)
def test_a_mistake_beside_the_addresses_is_sent_to_them(make_project, webhook, config):
    root = make_project(config=config.format(url=webhook.url))

    with pytest.raises(shelfcast.InputError) as error:
        shelfcast.run(root, direct=True)

    [message] = webhook.messages
    assert str(error.value) in message["message"]


def test_serve_tells_of_a_mistake_once_however_often_it_is_restarted(make_project, webhook):
    root = make_project(config=NOTIFY.format(url=webhook.url) + "[forecast]\nhorizn = 7\n")

    for _ in range(2):
        with pytest.raises(shelfcast.InputError):
            shelfcast.serve(root, port=0, prefect_port=0)

    [message] = webhook.messages
    assert "horizn" in message["message"] and read_status(root).verdict == "failed"


@pytest.mark.parametrize("config", ['[notify]\nurls = ["{url}]\n', "[notify]\nurls = 7\n", "notify = 7\n"])
def test_a_mistake_in_the_addresses_still_shows_as_a_failed_run(make_project, webhook, config):
    root = make_project(config=config.format(url=webhook.url))

    with pytest.raises(shelfcast.InputError):
        shelfcast.run(root, direct=True)

    assert read_status(root).verdict == "failed"
