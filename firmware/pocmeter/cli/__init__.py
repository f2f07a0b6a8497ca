"""The `pocmeter` command. Each module here is one subcommand and imports its work lazily."""

import importlib
import io
import pkgutil
import sys

import typer

from pocmeter_drivers.errors import DeviceError, InputError


def build_app() -> typer.Typer:
    app = typer.Typer(
        help="Power-quality meter: harmonic emission and EN 50160 at a point of connection.",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
    )
    app.callback()(lambda: None)
    for module in pkgutil.iter_modules(__path__):
        if not module.name.startswith("_"):
            command = importlib.import_module(f"{__name__}.{module.name}").command
            app.command(module.name.rstrip("_").replace("_", "-"))(command)
    return app


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # Ω in a terminal that lacks it
    try:
        build_app()(prog_name="pocmeter")
    except (InputError, DeviceError, OSError) as error:
        print(f"pocmeter: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
