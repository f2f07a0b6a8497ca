"""`pocmeter fleet view` and `pocmeter fleet demo`."""

import tempfile
from pathlib import Path
from typing import Annotated

import typer

from pocmeter.cli.view import LOOPBACK, Address, Browser, check_address, serve_until_stopped


def view(
    store: Annotated[str, typer.Argument(metavar="STORE", help="A folder, or s3://BUCKET/PREFIX.")],
    web: Address = LOOPBACK,
    browser: Browser = True,
) -> None:
    """Show the assessed fleet in the browser. The store is only read."""
    from pocmeter.fleet.store.files import Store
    from pocmeter.fleet.view.service import FleetService

    check_address(web)
    with tempfile.TemporaryDirectory(prefix="pocmeter-", ignore_cleanup_errors=True) as scratch:
        serve_until_stopped(FleetService(Store.at(store), Path(scratch), web), browser)


def demo(
    store: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Keep the store in this new folder.")
    ] = None,
    web: Address = LOOPBACK,
    browser: Browser = True,
) -> None:
    """Simulate a small operator, assess its points and show them."""
    from pocmeter.fleet.demo import make_demo

    check_address(web)
    with tempfile.TemporaryDirectory(prefix="pocmeter-", ignore_cleanup_errors=True) as scratch:
        folder = store or Path(scratch)
        make_demo(folder, lambda step: print(step, flush=True))
        view(str(folder), web, browser)
