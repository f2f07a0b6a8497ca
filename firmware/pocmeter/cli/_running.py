"""What `run` and `demo` share."""

import signal
from typing import TYPE_CHECKING, Annotated

import typer

from pocmeter.live.processes import trust_no_authority

if TYPE_CHECKING:
    from pocmeter.supervisor.supervisor import Supervisor

ModbusAddress = Annotated[
    str | None,
    typer.Option("--modbus", metavar="HOST:PORT|off", help="Default: as in the site file."),
]
WebAddress = Annotated[
    str | None, typer.Option("--web", metavar="HOST:PORT|off", help="Default: as in the site file.")
]


def check_addresses(*addresses: str | None) -> None:
    from pocmeter.site.listening import parse_listen

    for address in addresses:
        if address is not None:
            parse_listen(address)


def run_until_stopped(supervisor: "Supervisor") -> None:
    trust_no_authority()
    for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
        if signal.getsignal(number) is not signal.SIG_IGN or number != signal.SIGHUP:
            signal.signal(number, lambda got, _: supervisor.stop(signal.Signals(got).name))
    supervisor.run()
