"""Who may reach the console: its own page, at its own address, with the token."""

import ipaddress
import secrets
import time
from pathlib import Path

from aiohttp import web

from fesgait.states.text.problems import ConfigError

_TICKET_S, _MOST_TICKETS = 300, 100


class Access:
    def __init__(self, host: str, secure: bool) -> None:
        self.token = secrets.token_urlsafe(24)
        self.scheme = "https" if secure else "http"
        self._name = f"[{host}]" if ":" in host else host.lower()
        self._hosts: set[str] = set()
        self._tickets: dict[str, tuple[Path, float]] = {}
        try:
            address = ipaddress.ip_address("127.0.0.1" if host == "localhost" else host)
        except ValueError:
            address = None
        if not host or (address and address.is_unspecified):
            message = "give the one address that the tablet will use, such as 192.168.1.20."
            raise ConfigError.about("--host", message)
        self.loopback = bool(address and address.is_loopback)

    def listen_on(self, port: int) -> str:
        """Returns the address to open. The token is in the part that a browser never sends."""
        names = {self._name, *(("localhost", "127.0.0.1", "[::1]") if self.loopback else ())}
        usual = port == (443 if self.scheme == "https" else 80)
        self._hosts = {f"{name}:{port}" for name in names} | (names if usual else set())
        return f"{self.scheme}://{self._name}:{port}/#token={self.token}"

    def check_place(self, request: web.Request) -> None:
        """A wrong Host is a name rebound to this computer. A wrong Origin is another page."""
        host = request.headers.get("Host", "").lower()
        if host not in self._hosts:
            raise web.HTTPForbidden(text="Use the address that fesgait printed.")
        if request.headers.get("Origin", own := f"{self.scheme}://{host}").lower() != own:
            raise web.HTTPForbidden(text="Another page cannot use this console.")

    def check_token(self, request: web.Request) -> None:
        """A page cannot add headers to a WebSocket, so there it comes as a subprotocol."""
        offered = request.headers.get("Sec-WebSocket-Protocol", "").rpartition(",")[2].strip()
        given = request.headers.get("Authorization", "").removeprefix("Bearer ") or offered
        if not secrets.compare_digest(given.encode(errors="replace"), self.token.encode()):
            raise web.HTTPUnauthorized(text="The token is missing or wrong.")

    def ticket_for(self, path: Path) -> str:
        """A link to one file, good for a few minutes, so that the token is in no address."""
        self._tickets = dict(list(self._tickets.items())[-_MOST_TICKETS:])
        self._tickets[ticket := secrets.token_urlsafe(24)] = path, time.monotonic() + _TICKET_S
        return f"/files/{ticket}"

    def redeem(self, ticket: str) -> Path:
        path, until_s = self._tickets.get(ticket, (Path(), 0))
        if time.monotonic() > until_s:
            raise web.HTTPNotFound(text="This link has expired. Ask the console for it again.")
        return path
