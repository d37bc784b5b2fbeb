"""Parses the command line, and turns errors into messages and exit codes."""

import argparse
import atexit
import gc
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


def make_parser() -> argparse.ArgumentParser:
    """Every command with its flags."""
    parser = argparse.ArgumentParser(
        prog="femcrowd",
        description="Finite elements for Hughes' continuum theory of crowds.",
        epilog="Try:  femcrowd run jamarat",
    )
    parser.add_argument("--version", action="version", version=f"femcrowd {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)

    run = commands.add_parser("run", help="run a scenario in time")
    run.add_argument(
        "scenario",
        help="a .toml file, or an example: jamarat, jamarat_today, mosque, mosque_friday, tawaf",
    )
    run.add_argument("--out", type=Path, metavar="DIR", help="result folder (default: out/NAME)")
    run.add_argument(
        "--model", metavar="NAME", help="continuum, agents, ctm or pressure (default: the file's)"
    )
    run.add_argument(
        "--threads",
        type=int,
        metavar="N",
        help="the most that dg0 uses (default: the file's, or 1)",
    )
    run.add_argument("--quiet", action="store_true", help="show no progress bar")
    run.add_argument("--resume", action="store_true", help="go on with the interrupted run in DIR")
    run.add_argument(
        "--max-output", type=float, metavar="GB", help="the largest result allowed (default: 100)"
    )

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

    _add_plan_commands(commands)

    routes = commands.add_parser(
        "routes", help="list and draw the routes that a group chooses among"
    )
    routes.add_argument("scenario", help="a .toml file with a group that has a choice")
    routes.add_argument("--group", metavar="NAME", help="default: the first that has a choice")
    routes.add_argument("--json", action="store_true", help="print the description as JSON")
    routes.add_argument("--picture", type=Path, metavar="FILE.png", help="draw them")

    verify = commands.add_parser("verify", help="check the solvers against exact solutions")
    verify.add_argument("cases", nargs="*", metavar="CASE", help="by default all")
    verify.add_argument("--jobs", type=int, default=2, metavar="N", help="processes (default: 2)")
    verify.add_argument("--list", action="store_true", help="describe the cases, and run none")
    verify.add_argument("--tables", action="store_true", help="show the errors on every mesh")
    _add_validate_command(commands)
    _add_sweep_command(commands)
    _add_result_commands(commands)
    return parser


def _add_plan_commands(commands: Any) -> None:
    new = commands.add_parser("new", help="write a scenario for a plan, to run and to edit")
    new.add_argument("plan", help="a drawing, a map, a building model or a mesh")
    new.add_argument("--out", type=Path, metavar="FILE.toml", help="default: NAME.toml")
    mesh = commands.add_parser("mesh", help="mesh and describe a plan")
    mesh.add_argument(
        "plan", help="a drawing, a map, a building model, a mesh, a .toml scenario or an example"
    )
    for command in (new, mesh):
        command.add_argument("--size", type=float, metavar="H", help="edge length in metres")
        command.add_argument(
            "--min-gap",
            type=float,
            metavar="W",
            help="close gaps narrower than this, in metres (default: 0.3); 0 keeps them",
        )
        command.add_argument("--level", metavar="NAME", help="take only this level of a building")
        command.add_argument(
            "--layer",
            action="append",
            metavar="ROLE=NAME",
            help="the role of a layer or feature, such as floor, walls, holes, doors, exits, "
            "lines, zones or ignore; may be repeated",
        )
        command.add_argument("--units", help="the file's unit of length: m, cm, mm, km, in or ft")
        command.add_argument("--crs", help="a map's coordinate system, such as EPSG:4326")
    mesh.add_argument("--out", type=Path, metavar="FILE.msh", help="where to save the mesh")
    mesh.add_argument("--json", action="store_true", help="print the description as JSON")
    mesh.add_argument(
        "--picture", type=Path, metavar="FILE.png", help="draw the plan with its names"
    )
    mesh.add_argument(
        "--allow-commands",
        action="store_true",
        help="let a .geo script run shell commands and write files",
    )


def _add_validate_command(commands: Any) -> None:
    validate = commands.add_parser("validate", help="compare predictions with measured crowds")
    validate.add_argument(
        "runs",
        nargs="*",
        metavar="RUN",
        help="a shipped run's name, kind or pattern, fitted or held-out; or a .json file or a "
        "folder of your own (default: all shipped)",
    )
    validate.add_argument("--law", default="juelich", metavar="NAME", help="default: juelich")
    validate.add_argument(
        "--size", type=float, default=0.3, metavar="H", help="edge length in metres (default: 0.3)"
    )
    validate.add_argument(
        "--scheme", default="dg0", metavar="NAME", help="dg0 (the default), dg1, dg2 or galerkin"
    )
    validate.add_argument(
        "--fit",
        action="append",
        metavar="A,B",
        help="first fit these constants of the law to the runs, such as free_speed,capacity",
    )
    validate.add_argument(
        "--out",
        type=Path,
        default=Path("out", "validation"),
        metavar="DIR",
        help="for the table and the picture (default: out/validation)",
    )
    validate.add_argument("--jobs", type=int, metavar="N", help="processes (default: one a core)")
    validate.add_argument("--list", action="store_true", help="name the runs, and run none")
    validate.add_argument("--quiet", action="store_true", help="show no progress bar")


def _add_sweep_command(commands: Any) -> None:
    sweep = commands.add_parser("sweep", help="run a scenario with many values, into one table")
    sweep.add_argument("scenario", help="a .toml file, or an example")
    sweep.add_argument(
        "--vary",
        action="append",
        metavar="KEY=A,B",
        help="such as speed.free_speed=1.2,1.4; if repeated, every combination is run",
    )
    sweep.add_argument(
        "--cases", type=Path, metavar="FILE.csv", help="keys as headings, and a run in each row"
    )
    sweep.add_argument(
        "--out", type=Path, metavar="DIR", help="its folder (default: out/NAME-sweep)"
    )
    sweep.add_argument("--keep", action="store_true", help="keep each run's result folder")
    sweep.add_argument("--resume", action="store_true", help="run only what DIR lacks")
    sweep.add_argument(
        "--skip-invalid", action="store_true", help="record runs with bad values, and go on"
    )
    where = sweep.add_mutually_exclusive_group()
    where.add_argument("--jobs", type=int, metavar="N", help="processes (default: one a core)")
    where.add_argument("--dask", metavar="ADDRESS", help="a Dask scheduler: tcp://HOST:PORT")
    sweep.add_argument("--quiet", action="store_true", help="show no progress bar")


def _add_result_commands(commands: Any) -> None:
    report = commands.add_parser("report", help="write one HTML page of a result")
    export = commands.add_parser("export", help="write a result as a GIF, a PVD or trajectories")
    view = commands.add_parser("view", help="show a result with pyvista")
    for command in (report, export, view):
        command.add_argument("folder", type=Path, metavar="DIR", help="a result folder")
    report.add_argument("--out", type=Path, metavar="FILE.html", help="default: DIR/report.html")
    report.add_argument(
        "--threshold",
        type=float,
        default=4.0,
        metavar="DENSITY",
        help="map the time above this many people per square metre (default: 4)",
    )
    export.add_argument(
        "--out",
        type=Path,
        required=True,
        metavar="FILE",
        help="a .gif animation, a .pvd series, or a .txt of the particles' trajectories",
    )
    export.add_argument("--field", help="what a GIF shows (default: density)")
    export.add_argument("--fps", type=float, help="a GIF's pictures a second (default: 10)")
    export.add_argument(
        "--max-frames", type=int, metavar="N", help="thin a GIF to this many (default: 200)"
    )
    export.add_argument(
        "--nodal", action="store_true", help="a PVD holds the polynomial density of each cell"
    )
    view.add_argument("--field", help="default: the density at --time, or else its peak")
    for command in (export, view):
        command.add_argument(
            "--level", metavar="NAME", help="show one level of a building (default: all)"
        )
    view.add_argument("--time", type=float, metavar="T", help="in seconds (default: the end)")
    view.add_argument("--out", type=Path, metavar="FILE.png", help="save it, and open no window")


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command and return its exit code."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    options = make_parser().parse_args(arguments)
    if arguments is None:
        # The libraries' many objects never die, and searching them takes a tenth of a tiny run.
        gc.set_threshold(200_000)
        atexit.register(gc.freeze)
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
