"""The `pocmeter` command. Each module here is one subcommand and imports its work lazily."""

import importlib
import io
import sys
from importlib.metadata import version
from typing import Annotated, Any

import typer

from pocmeter.live.processes import tune_process
from pocmeter_drivers.errors import DeviceError, InputError

_COMMANDS = {
    "Measure": ("demo", "run", "check", "analyze"),
    "Prepare": ("init", "limits", "plan", "modbus_map"),
    "Evaluate": ("report", "view", "site", "compare", "import_", "export", "verify", "schema"),
    "Maintain": ("doctor", "calibrate", "selftest"),
}


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"pocmeter {version('pocmeter')}")
        raise typer.Exit


def _options(
    _: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Power-quality meter: harmonic emission and EN 50160 at a point of connection."""


def build_app() -> typer.Typer:
    app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
    app.callback()(_options)
    for panel, modules in _COMMANDS.items():
        for module in modules:
            command = importlib.import_module(f"{__name__}.{module}").command
            app.command(module.rstrip("_").replace("_", "-"), rich_help_panel=panel)(command)
    app.add_typer(importlib.import_module(f"{__name__}.fleet").app, rich_help_panel="Evaluate")
    return app


def _hide_type_of_flags(command: Any) -> None:
    """Typer's help would print `<bool>` after each flag, as if it took a value."""
    for parameter in command.get_params(command.context_class(command)):
        if getattr(parameter, "is_flag", False):
            parameter.metavar = ""
    for subcommand in getattr(command, "commands", {}).values():
        _hide_type_of_flags(subcommand)


def main() -> None:
    tune_process()
    if isinstance(sys.stdout, io.TextIOWrapper):
        # Windows would write redirected output in its code page, and a terminal may lack Ω.
        sys.stdout.reconfigure(encoding=None if sys.stdout.isatty() else "utf-8", errors="replace")
    command = typer.main.get_command(build_app())
    _hide_type_of_flags(command)
    try:
        command(prog_name="pocmeter")
    except (InputError, DeviceError, OSError) as error:
        print(f"pocmeter: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
