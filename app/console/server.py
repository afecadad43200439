"""Serve the page, its socket and its files, until told to end."""

import asyncio
import json
import os
import signal
import ssl
import sys
import threading
import webbrowser
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from pathlib import Path

import uvloop
from aiohttp import web

from fesgait.analysis.reports.pages import POLICY
from fesgait.app.common.saving import unwritable
from fesgait.app.console.access import Access
from fesgait.app.console.station import Station
from fesgait.app.console.viewer import Viewer
from fesgait.drivers.base import DeviceError
from fesgait.states.text.problems import ConfigError

MOST_VIEWERS, MOST_MESSAGE_BYTES = 16, 128 * 1024
_PAGE = Path(__file__).with_name("page")
_TYPES = {
    ".html": "text/html",
    ".js": "text/javascript",
    ".css": "text/css",
    ".svg": "image/svg+xml",
}
_OWN_POLICY = "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
_HEADERS = {
    "Cache-Control": "no-store",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
}
Handler = Callable[[web.Request], Awaitable[web.StreamResponse]]


@dataclass(frozen=True)
class Options:
    folder: Path
    host: str = "127.0.0.1"
    port: int = 8765
    certificate: Path | None = None
    session: int | None = None  # to watch, if several are running
    browser: bool = True
    as_json: bool = False
    demo: bool = False


def make_app(station: Station, access: Access) -> web.Application:
    pages = {path.name: path.read_bytes() for path in _PAGE.iterdir() if path.suffix in _TYPES}

    @web.middleware
    async def checked(request: web.Request, handler: Handler) -> web.StreamResponse:
        access.check_place(request)
        return await handler(request)

    async def page(request: web.Request) -> web.Response:
        if (name := request.match_info["name"] or "index.html") not in pages:
            raise web.HTTPNotFound
        headers = _HEADERS | {"Content-Security-Policy": _OWN_POLICY}
        return web.Response(
            body=pages[name],
            content_type=_TYPES[Path(name).suffix],
            charset="utf-8",
            headers=headers,
        )

    async def file(request: web.Request) -> web.FileResponse:
        path = access.redeem(request.match_info["ticket"])
        headers = _HEADERS | {"Content-Security-Policy": POLICY}
        if path.suffix != ".html":
            name = "".join(
                c if c.isascii() and (c.isalnum() or c in ".-") else "_" for c in path.name
            )
            headers["Content-Disposition"] = f'attachment; filename="{name}"'
        return web.FileResponse(path, headers=headers)

    async def stop(request: web.Request) -> web.Response:
        """A second way in, for when the socket is down."""
        access.check_token(request)
        return web.json_response({"refused": await station.emergency_stop()})

    async def token(request: web.Request) -> web.Response:
        access.check_token(request)
        return web.json_response({})

    async def socket(request: web.Request) -> web.WebSocketResponse:
        access.check_token(request)
        if len(station.viewers) >= MOST_VIEWERS:
            raise web.HTTPServiceUnavailable(text=f"{MOST_VIEWERS} pages are open already.")
        line = web.WebSocketResponse(
            protocols=["fesgait"], max_msg_size=MOST_MESSAGE_BYTES, compress=False, timeout=1
        )
        await line.prepare(request)
        await Viewer(line, station, access).serve()
        if request.transport:
            request.transport.abort()  # a goodbye would wait on a reader that may never read
        return line

    app = web.Application(middlewares=[checked], client_max_size=1024)
    app.add_routes([web.get("/socket", socket), web.post("/stop", stop), web.get("/token", token)])
    app.add_routes([web.get("/files/{ticket}", file), web.get("/{name:[^/]*}", page)])
    return app


def serve(options: Options) -> None:
    try:
        options.folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise unwritable(options.folder, error) from None
    uvloop.run(
        _serve(options, Access(options.host, bool(options.certificate)), _tls(options.certificate))
    )


def _tls(certificate: Path | None) -> ssl.SSLContext | None:
    if certificate is None:
        return None
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    try:
        context.load_cert_chain(certificate)
    except OSError as error:
        message = (
            f"cannot be used ({error.strerror}). Give one PEM file with the certificate and "
            "its key."
        )
        raise ConfigError.about(str(certificate), message) from None
    return context


async def _serve(options: Options, access: Access, tls: ssl.SSLContext | None) -> None:
    ending, station = (
        asyncio.Event(),
        Station(options.folder.resolve(), options.session, attaches=not options.demo),
    )
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        asyncio.get_running_loop().add_signal_handler(number, ending.set)
    runner = web.AppRunner(make_app(station, access), access_log=None, shutdown_timeout=0.2)
    await runner.setup()
    try:
        try:
            await web.TCPSite(runner, options.host, options.port, ssl_context=tls).start()
        except OSError as error:
            why = os.strerror(error.errno) if error.errno and error.errno > 0 else error.strerror
            raise DeviceError(
                f"cannot listen on {options.host}:{options.port} ({why}). Try another --port."
            ) from None
        if options.demo:
            await station.start_demo()
        _announce(options, access, access.listen_on(runner.addresses[0][1]))
        await ending.wait()
    finally:
        await station.close()  # while the page can still show the lowering
        await runner.cleanup()


def _announce(options: Options, access: Access, url: str) -> None:
    if not (access.loopback or options.certificate):
        print("Without --certificate, others on this network can read the token.", file=sys.stderr)
    words = f"The console is at {url}\nCtrl-C ends it."
    print(
        json.dumps({"ok": True, "url": url, "token": access.token}) if options.as_json else words,
        flush=True,
    )
    if options.browser and (
        sys.platform != "linux" or {"DISPLAY", "WAYLAND_DISPLAY"} & {*os.environ}
    ):
        threading.Thread(target=webbrowser.open, args=[url], daemon=True).start()
