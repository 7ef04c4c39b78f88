"""Who may read the monitor, and who may write. The app is called in this process: no socket is opened."""

import time
from ipaddress import ip_network

import pytest
from fastapi.testclient import TestClient

import shelfcast
from shelfcast.monitor import api, api_book, probes
from shelfcast.monitor.access import Access, SignInRules
from shelfcast.monitor.app import PAGES, create_app
from shelfcast.warehouse.errors import InputError
from shelfcast.warehouse.ledger.users import ROLES, add_user, read_users, remove_user
from tests.buying import LEAF, book

pytestmark = pytest.mark.filterwarnings("ignore:unhealthy")
PASSWORD = "пароль: 1"
ORDER = "SC-240701-001"
AS_BROWSER = {"accept": "text/html"}
ROUTES = [route for part in (*PAGES, api, api_book, probes) for route in part.router.routes]
SEEN = "run_id=1&decision=1000"
# Every route that writes, in an order in which each can succeed.
WRITES = {
    "/orders/change": {"url": f"/orders/change?store=S1&product=milk&{SEEN}", "data": {"units": 24, "reason": "a"}},
    "/api/v1/changes": {"json": {"changes": [{"store": "S2", "product": "milk", "units": 24, "reason": "a"}]}},
    "/orders/place": {"url": f"/orders/place?store=S1&{SEEN}"},
    "/api/v1/place": {"json": {"store": "S2"}},
    "/orders/book/{order}/receive": {"url": f"/orders/book/{ORDER}/receive?{SEEN}", "data": {"units:tea": 1}},
    "/api/v1/receive": {"json": {"order": ORDER, "lines": [{"product": "tea", "units": 1}]}},
    "/api/v1/cancel": {"json": {"order": ORDER, "lines": [{"product": "tea", "units": 1}]}},
    "/orders/book/{order}/cancel": {"url": f"/orders/book/{ORDER}/cancel?{SEEN}"},
    "/orders/book/{order}/undo": {"url": f"/orders/book/{ORDER}/undo?{SEEN}"},
    "/api/v1/undo": {"json": {"order": ORDER}},
}


@pytest.fixture(autouse=True)
def no_password(monkeypatch):
    monkeypatch.delenv("SHELFCAST_PASSWORD", raising=False)


@pytest.fixture
def root(buying):
    shelfcast.place(buying, supplier=LEAF)
    return buying


def monitor(root, host="127.0.0.1", allowed_hosts=(), peer="127.0.0.1", **rules):
    access = Access.on(host, allowed_hosts, SignInRules(**rules), has_users=bool(read_users(root)))
    return TestClient(create_app(root, access), "http://localhost", client=(peer, 50000), follow_redirects=False)


def user(root, name, *roles):
    add_user(root, name, roles=roles or ["buyer"], password=PASSWORD, by="root")


def sign_in(client, name, password=PASSWORD, **options):
    return client.post("/sign-in", data={"name": name, "password": password}, **options)


def write_all(root, client, **options):
    """The statuses, and whether the ledger changed."""
    before = (root / "ledger.sqlite").read_bytes()
    statuses = {client.post(**{"url": path} | request | options).status_code for path, request in WRITES.items()}
    return statuses, (root / "ledger.sqlite").read_bytes() != before


def read_all(client, **options):
    """Without their parameters some are refused, but only once the visitor has been let in."""
    paths = {route.path.format(run_id=1, order=ORDER, kind="csv") for route in ROUTES if "GET" in route.methods}
    return {client.get(path, **options).status_code for path in paths - {"/healthz", "/sign-in", "/inspect/report"}}


def test_every_route_that_is_no_get_is_a_post_and_is_tried_here():
    assert {method for route in ROUTES for method in route.methods} == {"GET", "POST"}
    assert {route.path for route in ROUTES if "POST" in route.methods} == {*WRITES, "/sign-in", "/sign-out"}


@pytest.mark.parametrize("role", ROLES)
def test_every_role_reads_and_only_a_buyer_writes(root, role):
    user(root, "Ann", role)
    client = monitor(root)
    assert sign_in(client, "ann").status_code == 303
    before = (root / "ledger.sqlite").read_bytes()
    assert 200 in (statuses := read_all(client)) and statuses <= {200, 303, 404, 422}
    assert (root / "ledger.sqlite").read_bytes() == before
    assert ('<button class="primary"' in client.get("/orders").text) == (role == "buyer")
    assert write_all(root, client) == (({200, 303}, True) if role == "buyer" else ({403}, False))
    assert {name for (name,) in book(root, "placed_by", store="S2")} == ({"Ann"} if role == "buyer" else set())


def test_with_users_a_stranger_can_neither_read_nor_write(root):
    client = monitor(root)
    sign_in(client, "Typed")
    user(root, "Ann")
    assert read_all(client) == {401} and write_all(root, client) == ({401}, False)
    assert client.get("/orders?q=a", headers=AS_BROWSER).headers["location"] == "/sign-in?back=%2Forders%3Fq%3Da"
    assert client.get("/metrics").headers["www-authenticate"].startswith("Basic")
    assert client.get("/sign-in").status_code == client.get("/healthz").status_code == 200


def test_a_program_gives_a_users_password_with_each_request_and_decides_under_that_name_alone(root):
    user(root, "Ann")
    client = monitor(root, "0.0.0.0", peer="192.0.2.7")
    assert client.post("/api/v1/place", json={"by": "Bo"}, auth=("Ann", PASSWORD)).status_code == 422
    assert write_all(root, client, auth=("Ann", PASSWORD)) == ({200, 303}, True)


def test_with_no_users_writing_needs_a_typed_name(root):
    client = monitor(root)
    assert write_all(root, client) == ({422}, False)
    assert client.post("/api/v1/place", json={"supplier": "", "by": "Bo"}).status_code == 200
    sign_in(client, "Ann", "")
    assert write_all(root, client) == ({200, 303}, True)


@pytest.mark.parametrize(
    "headers", [{"x-forwarded-for": "192.0.2.7"}, {"host": "forecast.example"}, {"origin": "https://forecast.example"}]
)
def test_with_no_users_nobody_writes_through_a_proxy_on_this_machine(root, headers):
    client = monitor(root, allowed_hosts=["forecast.example"])
    sign_in(client, "Ann", "")
    assert client.get("/orders", headers=headers).status_code == 200
    assert write_all(root, client, headers=headers) == ({403}, False)


@pytest.mark.parametrize("host", ["127.0.0.1", "0.0.0.0"])
@pytest.mark.parametrize("has_users", [False, True])
def test_the_shared_password_only_reads(root, host, has_users, monkeypatch):
    monkeypatch.setenv("SHELFCAST_PASSWORD", "the shared one")
    if has_users:
        user(root, "Ann")
    client = monitor(root, host)
    refused = client.get("/")
    assert refused.status_code == 401 and refused.headers["www-authenticate"].startswith("Basic")
    assert client.get("/", auth=("Ann", "the shared")).status_code == 401
    for garbled in (b"Basic", b"Basic !!", b"Bearer abcd", b"Basic \xff"):
        assert client.get("/", headers={"authorization": garbled}).status_code == 401
    auth = ("Ann", "the shared one")
    assert client.get("/orders", auth=auth).status_code == client.get("/healthz").status_code == 200
    assert write_all(root, client, auth=auth) == ({403}, False)
    sign_in(client, *auth, auth=auth)
    assert client.get("/orders").status_code == 200 and write_all(root, client) == ({403}, False)


@pytest.mark.parametrize(
    "headers",
    [
        {"sec-fetch-site": "cross-site"},
        {"sec-fetch-site": "same-site", "origin": "http://localhost:3000"},
        {"origin": "http://localhost:3000"},
        {"origin": "http://other.example"},
        {"origin": "null"},
    ],
)
@pytest.mark.parametrize("has_users", [False, True])
def test_another_sites_page_can_neither_write_nor_sign_in(root, headers, has_users):
    if has_users:
        user(root, "Ann")
    client = monitor(root)
    assert sign_in(client, "Ann", headers=headers).status_code == 403
    sign_in(client, "Ann")
    assert write_all(root, client, headers=headers) == ({403}, False)
    assert write_all(root, client, headers={"origin": "http://localhost"}) == ({200, 303}, True)


def test_a_sign_in_ends_with_its_hours_a_sign_out_a_new_password_and_a_removal(root, monkeypatch):
    user(root, "Ann")
    user(root, "Bo")
    client = monitor(root, hours=2)
    now = time.time()
    endings = [
        lambda: monkeypatch.setattr(time, "time", lambda: now + 7300),
        lambda: client.post("/sign-out"),
        lambda: user(root, "Ann"),
        lambda: remove_user(root, "Ann", by="root"),
    ]
    for end in endings:
        cookie = sign_in(client, "Ann").headers["set-cookie"]
        stolen = {"cookie": cookie.partition(";")[0]}
        assert "HttpOnly" in cookie and client.get("/edition", headers=stolen).status_code == 200
        end()
        assert client.get("/edition", headers=stolen).status_code == 401


def test_a_sign_in_leads_only_to_our_own_pages_and_over_tls_its_cookie_stays_there(root):
    user(root, "Ann")
    client = monitor(root, allowed_hosts=["forecast.example"])
    for back in ("//other.example", "https://other.example", "/\\other.example", "/\t/other.example"):
        assert sign_in(client, "Ann", params={"back": back}).headers["location"] == "/"
    assert "Secure" in sign_in(client, "Ann", headers={"origin": "https://forecast.example"}).headers["set-cookie"]


def test_failed_tries_lock_a_name_and_then_an_address_for_a_while(root, monkeypatch):
    monkeypatch.setattr("shelfcast.monitor.door.has_password", lambda user, password: password == PASSWORD)
    user(root, "Ann")
    user(root, "Bo")
    client = monitor(root)
    assert {client.get("/metrics", auth=("old", "the same old one")).status_code for _ in range(40)} == {401}
    assert [sign_in(client, "ANN", f"guess {number}").status_code for number in range(6)] == [401] * 5 + [429]
    assert client.get("/edition", auth=("Ann", PASSWORD)).status_code == 429
    assert client.get("/edition", auth=("Bo", PASSWORD)).status_code == 200
    for number in range(25):
        client.get("/edition", auth=(f"guess {number}", "wrong"), headers={"x-forwarded-for": f"192.0.2.{number}"})
    assert client.get("/edition", auth=("Bo", PASSWORD)).status_code == 429
    later = time.time() + 16 * 60
    monkeypatch.setattr(time, "time", lambda: later)
    assert sign_in(client, "Ann").status_code == 303


def test_a_proxys_header_counts_only_from_that_proxy(root):
    add_user(root, "Åsa", roles=["buyer"], password=None, by="root")
    rules = {"user_header": "X-User", "trusted_proxies": (ip_network("192.0.2.0/30"),)}
    named = {"headers": {"x-user": "åsa".encode()}}
    assert write_all(root, monitor(root, "0.0.0.0", peer="192.0.2.7", **rules), **named) == ({401}, False)
    client = monitor(root, "0.0.0.0", peer="192.0.2.1", **rules)
    assert (
        write_all(root, client)
        == write_all(root, client, headers=[("x-user", "Bo"), ("x-user", "Bo")])
        == ({401}, False)
    )
    assert client.get("/orders", headers={"x-user": "Bo"}).status_code == 200
    assert write_all(root, client, headers={"x-user": "Bo"}) == ({403}, False)
    assert write_all(root, client, **named) == ({200, 303}, True)


def test_removing_the_last_user_lets_nobody_in_from_elsewhere(root):
    user(root, "Ann")
    client = monitor(root, "0.0.0.0")
    remove_user(root, "Ann", by="root")
    assert client.get("/").status_code == 401 and root.name not in client.get("/static/nothing").text.split()
    assert monitor(root).get("/", headers={"x-forwarded-for": "192.0.2.7"}).status_code == 401
    assert monitor(root).get("/").status_code == 200


@pytest.mark.parametrize("host", ["127.0.0.1", "127.0.0.2", "::1", "localhost", "LocalHost"])
def test_loopback_needs_no_password(host, tmp_path):
    assert monitor(tmp_path, host).get("/edition").status_code == 200


@pytest.mark.parametrize("host", ["0.0.0.0", "::", "", "192.0.2.7", "forecast.example", "localhost.example"])
@pytest.mark.parametrize("password", [None, "", "  "])
def test_any_other_address_needs_a_password_or_users(host, password, tmp_path, monkeypatch):
    if password is not None:
        monkeypatch.setenv("SHELFCAST_PASSWORD", password)
    with pytest.raises(InputError, match="SHELFCAST_PASSWORD"):
        monitor(tmp_path, host)


@pytest.mark.parametrize("password", [" ", "\t \n", "\xa0"])
def test_a_password_of_only_spaces_is_refused_on_loopback_too(password, tmp_path, monkeypatch):
    monkeypatch.setenv("SHELFCAST_PASSWORD", password)
    with pytest.raises(InputError, match="only spaces"):
        monitor(tmp_path)


def test_only_known_host_names_are_answered(tmp_path):
    client = monitor(tmp_path, allowed_hosts=["forecast.example"])
    for name in ["localhost", "localhost:8050", "127.0.0.1:1", "[::1]:8050", "Forecast.Example"]:
        assert client.get("/edition", headers={"host": name}).status_code == 200
    for name in ["other.example", "127.0.0.1.example", "localhost.example", "192.0.2.7", "[::1", ""]:
        for path in ("/", "/healthz"):
            response = client.get(path, headers={"host": name})
            assert response.status_code == 400 and "allowed_hosts" in response.text


def test_beyond_loopback_a_bare_address_is_answered_but_a_foreign_name_is_not(tmp_path, monkeypatch):
    monkeypatch.setenv("SHELFCAST_PASSWORD", PASSWORD)
    client = monitor(tmp_path, "0.0.0.0")
    assert client.get("/edition", headers={"host": "192.0.2.7:8050"}, auth=("", PASSWORD)).status_code == 200
    assert client.get("/edition", headers={"host": "other.example"}, auth=("", PASSWORD)).status_code == 400


def test_pages_may_load_nothing_from_elsewhere(tmp_path):
    assert "default-src 'self'" in monitor(tmp_path).get("/").headers["content-security-policy"]
