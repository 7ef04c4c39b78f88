"""Who is asking, and what they may do: sign-ins, passwords, a proxy's word, and the limit on failed tries."""

import base64
import hmac
import os
import secrets
import threading
from dataclasses import dataclass
from hashlib import sha256
from pathlib import Path

from itsdangerous import BadData, URLSafeTimedSerializer
from limits import RateLimitItemPerMinute
from limits.storage import MemoryStorage
from limits.strategies import MovingWindowRateLimiter
from starlette.requests import HTTPConnection

from shelfcast.monitor.access import Access, host_name, is_loopback
from shelfcast.warehouse.errors import InputError
from shelfcast.warehouse.ledger.file import checked_name
from shelfcast.warehouse.ledger.users import ROLES, User, has_had_users, has_password, read_users

WAIT_MINUTES = 15
FAILURES_OF_A_NAME = RateLimitItemPerMinute(5, WAIT_MINUTES, namespace="name")
FAILURES_OF_AN_ADDRESS = RateLimitItemPerMinute(30, WAIT_MINUTES, namespace="address")  # an office may share one
THE_SAME_FAILURE = RateLimitItemPerMinute(1, WAIT_MINUTES, namespace="try")
PROXY_HEADERS = ("forwarded", "via", "x-forwarded-for", "x-forwarded-host", "x-forwarded-proto", "x-real-ip")


class NotAllowed(Exception):
    """The visitor lacks a role."""


class TooManyTries(Exception):
    def __str__(self) -> str:
        return f"There have been too many wrong passwords. Wait {WAIT_MINUTES} minutes, and try again."


@dataclass(frozen=True, kw_only=True)
class Visitor:
    roles: tuple[str, ...] = ()  # none until they have signed in
    name: str | None = None
    types_name: bool = False  # where there are no users, and any name will do
    is_signed_in: bool = False  # by a cookie, which signing out ends

    @property
    def can_order(self) -> bool:
        return "buyer" in self.roles and self.name is not None

    def require(self, role: str) -> None:
        if role not in self.roles:
            who = f"{self.name} is no {role}" if self.name else "you can only read"
            cure = f"`shelfcast users add NAME --role {role}` makes a user who may."
            raise NotAllowed(f"This needs the role {role}, and {who}. {cure}")

    def signature(self, typed: str | None = None) -> str:
        """The name under which a decision is recorded. A user's is always their own."""
        if typed and self.types_name:
            return typed
        if typed and typed != self.name:
            raise InputError(f'You are {self.name}, and cannot decide as "{typed}". Leave `by` out.')
        if self.name is None:
            raise InputError("Say who you are: type your name on the page Orders, or give `by`.")
        return self.name


READER = Visitor(roles=("viewer",))


class Door:
    """Its secret lasts as long as the process, so a restart ends every sign-in."""

    def __init__(self, root: Path, access: Access) -> None:
        self.root = root
        self.access = access
        # A browser sends a host's cookies to all its ports, where other projects' monitors may listen.
        self.cookie = "shelfcast-" + sha256(os.fsencode(root)).hexdigest()[:8]
        self.seconds = round(access.rules.hours * 3600)
        self._secret = secrets.token_bytes(32)
        self._signer = URLSafeTimedSerializer(self._secret)
        self._has_had_users = False  # then a proxy in front of it was never meant to let everyone in
        self._signed_out: set[str] = set()
        self._failures = MovingWindowRateLimiter(MemoryStorage())
        self._one_try_at_a_time = threading.Lock()  # or a burst would pass the limit before any of it had failed

    def visitor(self, request: HTTPConnection) -> Visitor:
        users = read_users(self.root)
        self._has_had_users = self._has_had_users or bool(users) or has_had_users(self.root)
        rules = self.access.rules
        if rules.user_header and rules.trusts(_peer(request)) and (name := _named_by_proxy(request, rules.user_header)):
            user = users.get(name.casefold())
            return _as_visitor(user) if user else Visitor(roles=READER.roles, name=name)
        ticket = self._ticket(request)
        if self.access.is_local and not (users or self.access.password or rules.user_header):
            if not _is_direct(request):
                return Visitor() if self._has_had_users else READER
            name = ticket.get("typed")
            return Visitor(roles=ROLES, name=name, types_name=True, is_signed_in=name is not None)
        if "shared" in ticket:
            return Visitor(roles=READER.roles, is_signed_in=True)
        for user in users.values():
            if ticket.get("user") == str(user.decision):
                return _as_visitor(user, is_signed_in=True)
        if credentials := _basic(request.headers.get("authorization", "")):
            found = self._check(request, users, *credentials)
            return _as_visitor(found) if isinstance(found, User) else found
        return Visitor()

    def sign_in(self, request: HTTPConnection, name: str, password: str) -> str | None:
        """The value for the cookie; None if the password is wrong."""
        if self.visitor(request).types_name:
            return self._issue(typed=checked_name(name))
        found = self._check(request, read_users(self.root), name, password)
        if isinstance(found, User):
            return self._issue(user=str(found.decision))
        return self._issue(shared="") if found.roles else None

    def sign_out(self, request: HTTPConnection) -> None:
        if ticket := self._ticket(request):
            self._signed_out.add(ticket["id"])

    def _issue(self, **ticket: str) -> str:
        return self._signer.dumps(ticket | {"id": secrets.token_urlsafe(12)})

    def _ticket(self, request: HTTPConnection) -> dict[str, str]:
        try:
            ticket = self._signer.loads(request.cookies.get(self.cookie, ""), max_age=self.seconds)
        except BadData:
            return {}
        return {} if ticket["id"] in self._signed_out else ticket

    def _check(self, request: HTTPConnection, users: dict[str, User], name: str, password: str) -> User | Visitor:
        """The user; or READER for the shared password; or else a visitor with no role."""
        key = " ".join(name.split()).casefold()
        limits = [(FAILURES_OF_AN_ADDRESS, self._address(request)), (FAILURES_OF_A_NAME, key)]
        with self._one_try_at_a_time:
            if not self._failures.test(*limits[0]):
                raise TooManyTries
            shared = self.access.password
            if shared and secrets.compare_digest(os.fsencode(password), os.fsencode(shared)):
                return READER
            if users and not self._failures.test(*limits[1]):
                raise TooManyTries
            if users and has_password(users.get(key), password):
                return users[key]
            # A program with an old password guesses nothing by repeating it, and must not lock the others out.
            attempt = hmac.new(self._secret, ascii((key, password)).encode(), sha256).hexdigest()
            if self._failures.hit(THE_SAME_FAILURE, attempt):
                for limit in limits:
                    self._failures.hit(*limit)
        return Visitor()

    def _address(self, request: HTTPConnection) -> str:
        """Behind a trusted proxy, the one that it saw."""
        forwarded = ",".join(request.headers.getlist("x-forwarded-for")).rpartition(",")[2].strip()
        return forwarded if forwarded and self.access.rules.trusts(_peer(request)) else _peer(request)


def _as_visitor(user: User, *, is_signed_in: bool = False) -> Visitor:
    return Visitor(roles=user.roles, name=user.name, is_signed_in=is_signed_in)


def _peer(request: HTTPConnection) -> str:
    return request.client.host if request.client else ""


def _is_direct(request: HTTPConnection) -> bool:
    """Whether it comes from this machine's own browser or program, and not through a proxy that runs here."""
    headers = request.headers
    names = [host_name(f"//{headers.get('host', '')}"), *map(host_name, headers.getlist("origin"))]
    return all(map(is_loopback, [_peer(request), *names])) and not any(name in headers for name in PROXY_HEADERS)


def _named_by_proxy(request: HTTPConnection, header: str) -> str | None:
    """With two such headers, one is not the proxy's."""
    values = request.headers.getlist(header)
    return " ".join(values[0].encode("latin-1").decode(errors="replace").split()) if len(values) == 1 else None


def _basic(authorization: str) -> tuple[str, str] | None:
    """The name and the password of HTTP Basic authentication."""
    scheme, _, encoded = authorization.partition(" ")
    try:
        name, _, password = base64.b64decode(encoded, validate=True).partition(b":")
    except ValueError:
        return None
    return (name.decode(errors="replace"), os.fsdecode(password)) if scheme.lower() == "basic" else None
