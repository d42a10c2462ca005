"""The command line: finds the commands, and turns errors into one line and an exit status."""

import importlib
import io
import logging
import os
import pkgutil
import sys
from typing import Annotated, NoReturn

import typer

from fumarole import _commands
from fumarole_shared.errors import FumaroleError

BAD_INPUT = 2
TRAINER_MODULES = {"torch", "sklearn", "onnx", "onnxruntime", "h5py"}
TRAINER_COMMANDS = {"dataset", "train", "evaluate", "templates"}


def build_app() -> typer.Typer:
    app = typer.Typer(
        add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None
    )
    app.callback()(_options)
    for module in pkgutil.iter_modules(_commands.__path__):
        if not module.name.startswith("_"):
            app.command(module.name)(importlib.import_module(f"{_commands.__name__}.{module.name}").command)
    return app


def main() -> None:
    # Our matrices are small: idle BLAS threads would only spin, on solar power.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if isinstance(sys.stdout, io.TextIOWrapper):  # a label may hold letters that the locale lacks
        sys.stdout.reconfigure(errors="backslashreplace")
    logging.basicConfig(level=logging.WARNING, format="%(levelname)s: %(message)s", stream=sys.stderr)
    for package in ("fumarole", "fumarole_shared", "fumarole_edge", "fumarole_collector", "fumarole_trainer"):
        logging.getLogger(package).setLevel(logging.INFO)
    try:
        build_app()(prog_name="fumarole")
    except FumaroleError as error:
        _fail(str(error))
    except ModuleNotFoundError as error:
        _fail(_missing_extra(error))
    except OSError as error:
        _fail(f"{error.filename}: {error.strerror}" if error.filename else str(error))


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(version("fumarole"))
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Volcano-seismic monitoring that does its work at the station."""


def _missing_extra(error: ModuleNotFoundError) -> str:
    module = (error.name or "").partition(".")[0]
    if module.startswith("fumarole"):
        raise error
    trains = module in TRAINER_MODULES or TRAINER_COMMANDS.intersection(sys.argv[1:2])
    extra = "trainer" if trains else "collector"
    return f"this needs the '{extra}' extra ({module} is missing): in the checkout, pip install '.[{extra}]'"


def _fail(message: str) -> NoReturn:
    print("error:", " ".join(message.splitlines()), file=sys.stderr)
    sys.exit(BAD_INPUT)
