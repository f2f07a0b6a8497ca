"""`pocmeter view`: the meter's pages for finished campaigns."""

import os
import signal
import sys
import tempfile
import threading
import webbrowser
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pocmeter_drivers.errors import InputError

if TYPE_CHECKING:
    from pocmeter.interfaces.web.server import WebService

Address = Annotated[str, typer.Option(metavar="HOST:PORT", help="Port 0 is any free one.")]
Browser = Annotated[bool, typer.Option(help="Open the page in the browser.")]
LOOPBACK = "127.0.0.1:0"


def command(
    folder: Annotated[
        Path,
        typer.Argument(metavar="DIR", help="A data folder, an archive, or a folder of several."),
    ],
    web: Address = LOOPBACK,
    browser: Browser = True,
) -> None:
    """Explore finished campaigns in the browser and try other parameters. No log is changed."""
    from pocmeter.cli._viewer import Viewer
    from pocmeter.interfaces.web.server import WebService
    from pocmeter.site.web import Web

    check_address(web)
    with tempfile.TemporaryDirectory(prefix="pocmeter-", ignore_cleanup_errors=True) as scratch:
        viewer = Viewer(folder, Path(scratch))
        service = WebService(viewer, Web(public_live=False), Path(scratch), web, viewing=True)
        serve_until_stopped(service, browser)
        viewer.close()


def check_address(web: str) -> None:
    from pocmeter.site.listening import parse_listen

    if parse_listen(web) is None:
        raise InputError("Without the web page there is nothing to view. Give --web HOST:PORT.")


def serve_until_stopped(service: "WebService", browser: bool) -> None:
    from pocmeter.live.worker import revive_dead_workers

    stopped = threading.Event()
    for name in ("SIGINT", "SIGTERM", "SIGHUP"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), lambda *_: stopped.set())
    service.start()
    link = f"{service.url}#pin={service.pin}"
    print(f"Web page: {link}  PIN: {service.pin}\nStop with Ctrl-C.", flush=True)
    if browser and _has_screen():
        threading.Thread(target=webbrowser.open, args=[link], daemon=True).start()
    while not stopped.wait(1):
        revive_dead_workers()
    service.stop()


def _has_screen() -> bool:
    """Without one, `webbrowser` would start a text browser in this terminal."""
    return sys.platform != "linux" or bool({"DISPLAY", "WAYLAND_DISPLAY"} & os.environ.keys())
