"""Where the monitor may listen, and which host names and proxies it trusts."""

import ipaddress
import os
import socket
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self
from urllib.parse import urlsplit

from shelfcast.warehouse.errors import InputError

PASSWORD_VARIABLE = "SHELFCAST_PASSWORD"
Network = ipaddress.IPv4Network | ipaddress.IPv6Network


def is_loopback(host: str) -> bool:
    address = _address(host)
    return address.is_loopback if address else host.lower() == "localhost"


def shared_password() -> str | None:
    password = os.environ.get(PASSWORD_VARIABLE, "")
    if password.isspace():
        raise InputError(
            f"The environment variable {PASSWORD_VARIABLE} holds only spaces. Set it to a password, or unset it."
        )
    return password or None


@dataclass(frozen=True, kw_only=True)
class SignInRules:
    """As under [monitor] in the config."""

    hours: float = 12
    user_header: str | None = None
    trusted_proxies: tuple[Network, ...] = ()

    def trusts(self, peer: str) -> bool:
        address = _address(peer)
        return address is not None and any(address in network for network in self.trusted_proxies)


@dataclass(frozen=True, kw_only=True)
class Access:
    names: frozenset[str]
    allowed_hosts: frozenset[str]  # those of them that the config adds, which are a proxy's as a rule
    is_local: bool  # whether it listens on loopback alone
    password: str | None  # the shared one, which only reads
    rules: SignInRules

    @classmethod
    def on(cls, host: str, allowed_hosts: Iterable[str], rules: SignInRules, *, has_users: bool) -> Self:
        """For a monitor that listens on `host`. Only loopback may let anyone in unasked."""
        is_local = is_loopback(host)
        password = shared_password()
        if not (is_local or password or has_users or rules.user_header):
            raise InputError(
                f"Listening on {host or 'every address'} would let other machines in, so it needs a password. Add a "
                f"user with `shelfcast users add`, set the environment variable {PASSWORD_VARIABLE}, or listen on "
                "127.0.0.1."
            )
        allowed = frozenset(name.lower() for name in allowed_hosts)
        own = {host.lower()} if is_local else {host.lower(), socket.gethostname().lower()}
        return cls(names=allowed | own, allowed_hosts=allowed, is_local=is_local, password=password, rules=rules)

    def knows(self, host_header: str) -> bool:
        """A foreign name is how a web page would reach in by DNS rebinding; a bare address cannot be rebound."""
        name = host_name(f"//{host_header}")
        return is_loopback(name) or name in self.names or (not self.is_local and _address(name) is not None)


def host_name(url: str) -> str:
    """Empty if it has none."""
    try:
        return urlsplit(url).hostname or ""
    except ValueError:
        return ""


def _address(host: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        address = ipaddress.ip_address(host)
    except ValueError:
        return None
    return getattr(address, "ipv4_mapped", None) or address
