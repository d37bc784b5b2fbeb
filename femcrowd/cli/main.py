"""Parses the command line, and turns errors into messages and exit codes."""

import argparse
import importlib
import io
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from femcrowd.errors import FemcrowdError, FemcrowdWarning, InputError
from femcrowd.version import __version__

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="femcrowd",
        description="Finite elements for Hughes' continuum theory of crowds.",
        epilog="Try:  femcrowd run jamarat",
    )
    parser.add_argument("--version", action="version", version=f"femcrowd {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)

    run = commands.add_parser("run", help="run a scenario in time")
    run.add_argument("scenario", help="a .toml file, or an example: jamarat, mosque")
    run.add_argument("--out", type=Path, metavar="DIR", help="result folder (default: out/NAME)")
    run.add_argument("--quiet", action="store_true", help="show no progress bar")

    steady = commands.add_parser("steady", help="solve a scenario for its steady flow")
    steady.add_argument("scenario", help="a .toml file with one group and constant inflows")
    steady.add_argument(
        "--regime",
        choices=("supercritical", "subcritical"),
        default="supercritical",
        help="thin and fast (the default), or dense and slow",
    )
    steady.add_argument(
        "--degree", type=int, choices=(1, 2), default=2, help="of the elements (default: 2)"
    )
    steady.add_argument(
        "--out", type=Path, metavar="DIR", help="result folder (default: out/NAME-steady)"
    )

    mesh = commands.add_parser("mesh", help="mesh and describe a plan")
    mesh.add_argument("plan", help="a .wkt plan, a .msh mesh, a .toml scenario or an example")
    mesh.add_argument("--size", type=float, metavar="H", help="edge length in metres")
    mesh.add_argument("--out", type=Path, metavar="FILE.msh", help="where to save the mesh")
    mesh.add_argument("--json", action="store_true", help="print the description as JSON")

    verify = commands.add_parser("verify", help="check the solvers against exact solutions")
    verify.add_argument("cases", nargs="*", metavar="CASE", help="by default all")
    verify.add_argument("--list", action="store_true", help="describe the cases, and run none")
    verify.add_argument("--tables", action="store_true", help="show the errors on every mesh")
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command and return its exit code."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    options = _parser().parse_args(arguments)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", FemcrowdWarning)
            warnings.showwarning = _show_note
            # Each command is its own module, imported late so that --help is quick.
            return importlib.import_module(f"femcrowd.cli.{options.command}").execute(options)
    except (FemcrowdError, OSError) as error:
        print(f"femcrowd: error: {error}", file=sys.stderr)
        return BAD_INPUT if isinstance(error, InputError) else FAILED
    except KeyboardInterrupt:
        print("femcrowd: interrupted; whatever was finished is kept", file=sys.stderr)
        return INTERRUPTED


def _show_note(message: Warning | str, *_: Any, **__: Any) -> None:
    print(f"femcrowd: note: {message}", file=sys.stderr)
