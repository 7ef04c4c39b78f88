import pytest
from fastapi import FastAPI
from fastapi.testclient import TestClient

from shelfcast.monitor.access import Access, Guard, password_for
from shelfcast.warehouse.errors import InputError


@pytest.fixture(autouse=True)
def no_password(monkeypatch):
    monkeypatch.delenv("SHELFCAST_PASSWORD", raising=False)


def guarded(host, allowed_hosts=()):
    """An app called in this process: no socket is opened, whatever the host."""
    app = FastAPI()
    for path in ("/", "/healthz"):
        app.get(path)(lambda: "seen")
    return TestClient(Guard(app, Access.on(host, allowed_hosts)), base_url="http://localhost")


@pytest.mark.parametrize("host", ["127.0.0.1", "127.0.0.2", "::1", "localhost", "LocalHost"])
def test_loopback_needs_no_password(host):
    assert password_for(host) is None


@pytest.mark.parametrize("host", ["0.0.0.0", "::", "", "192.0.2.7", "forecast.example", "localhost.example"])
@pytest.mark.parametrize("password", [None, "", "  "])
def test_any_other_address_needs_a_password(host, password, monkeypatch):
    if password is not None:
        monkeypatch.setenv("SHELFCAST_PASSWORD", password)
    with pytest.raises(InputError, match="SHELFCAST_PASSWORD"):
        password_for(host)


@pytest.mark.parametrize("password", [" ", "\t \n", "\xa0"])
def test_a_password_of_only_spaces_is_refused_on_loopback_too(password, monkeypatch):
    monkeypatch.setenv("SHELFCAST_PASSWORD", password)
    with pytest.raises(InputError, match="only spaces"):
        password_for("127.0.0.1")


@pytest.mark.parametrize("name", ["localhost", "localhost:8050", "127.0.0.1:1", "[::1]:8050", "Forecast.Example"])
def test_known_host_names_are_answered(name):
    assert guarded("127.0.0.1", ["forecast.example"]).get("/", headers={"host": name}).json() == "seen"


@pytest.mark.parametrize("name", ["other.example", "127.0.0.1.example", "localhost.example", "192.0.2.7", "[::1", ""])
def test_other_host_names_are_refused_with_the_cure(name):
    for path in ("/", "/healthz"):
        response = guarded("127.0.0.1").get(path, headers={"host": name})
        assert response.status_code == 400
        assert "allowed_hosts" in response.text


def test_beyond_loopback_a_bare_address_is_answered_but_a_foreign_name_is_not(monkeypatch):
    monkeypatch.setenv("SHELFCAST_PASSWORD", "secret")
    client = guarded("0.0.0.0")
    assert client.get("/", headers={"host": "192.0.2.7:8050"}, auth=("", "secret")).status_code == 200
    assert client.get("/", headers={"host": "other.example"}, auth=("", "secret")).status_code == 400


def test_a_password_guards_all_but_the_health_check(monkeypatch):
    monkeypatch.setenv("SHELFCAST_PASSWORD", "пароль: 1")
    client = guarded("127.0.0.1")
    refused = client.get("/")
    assert refused.status_code == 401
    assert refused.headers["www-authenticate"].startswith("Basic")
    assert client.get("/", auth=("admin", "пароль")).status_code == 401
    for garbled in (b"Basic", b"Basic !!", b"Bearer abcd", b"Basic \xff"):
        assert client.get("/", headers={"authorization": garbled}).status_code == 401
    assert client.get("/", auth=("anyone", "пароль: 1")).json() == "seen"
    assert client.get("/healthz").status_code == 200


def test_pages_may_load_nothing_from_elsewhere():
    assert "default-src 'self'" in guarded("127.0.0.1").get("/").headers["content-security-policy"]
