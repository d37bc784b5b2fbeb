"""`femcrowd validate`."""

import argparse
from pathlib import Path
from typing import Any

from femcrowd import checks, files
from femcrowd.errors import InputError
from femcrowd.results import exports
from femcrowd.studies.parallel.processes import cores
from femcrowd.studies.validation.selection import select
from femcrowd.studies.validation.study import calibrate, validate
from femcrowd.studies.validation.table import Validation, as_csv, draw
from femcrowd.transport.schemes import SCHEMES

_TABLE, _PICTURE = "validation.csv", "validation.png"
_FIRST_COLUMNS = b"run,kind,half,quantity,"
_UNITS = {"speed": "m/s", "density": "people/m²", "gamma": "people/m²", "capacity": "people/(m·s)"}
_FEW = 4  # runs, for which starting processes does not pay


def execute(options: argparse.Namespace) -> int:
    """Print predicted beside measured, and save the table and its picture. A miss is no failure."""
    runs = select(options.runs or None)
    if options.list:
        for run in runs:
            people = sum(stream.people for stream in run.streams)
            print(f"{run.name:<18} {run.kind:<14} {run.half or '-':<9} {people:4.0f} people")
        return 0
    jobs = cores() if options.jobs is None else checks.whole_number(options.jobs, "--jobs")
    size = checks.positive(options.size, "--size")
    scheme = checks.known(options.scheme, SCHEMES, "scheme")
    _check_folder(options.out)
    how: dict[str, Any] = {"size": size, "scheme": scheme, "progress": not options.quiet}
    how["jobs"] = jobs if jobs > 1 and len(runs) > _FEW else None
    if options.fit is None:
        table = validate(runs, options.law, **how)
    else:
        constants = " ".join(options.fit).replace(",", " ").split()
        table = calibrate(runs, options.law, constants, **how)
    print(f"{table}\nMeshes of {size:g} m, scheme {scheme}")
    if options.fit is not None:
        print(f'\nFor a scenario:\n[speed]\nlaw = "{options.law.strip()}"')
        for name in dict.fromkeys(constants):
            unit = _UNITS.get(name.rpartition("_")[2], "a ratio")
            print(f"{name} = {getattr(table.law, name):.4g}  # {unit}")
    _save(table, options.out)
    print(f"Saved as {options.out / _TABLE} and {options.out / _PICTURE}")
    return 0


def _check_folder(folder: Path) -> None:
    """Refuse, before the runs, to replace what femcrowd did not make."""
    table = folder / _TABLE
    if folder.exists() and not folder.is_dir():
        raise InputError(f"the output folder {folder} is a file; choose another name")
    if table.exists() and not (table.is_file() and table.read_bytes().startswith(_FIRST_COLUMNS)):
        raise InputError(f"{table} exists and was not made by femcrowd; choose another --out")
    if (folder / _PICTURE).exists():
        exports.destination(folder / _PICTURE, ".png")


def _save(table: Validation, folder: Path) -> None:
    from matplotlib.figure import Figure  # slow to import

    from femcrowd.pictures.plotting import save_picture

    with files.writing(folder / _TABLE):
        files.replace_file(folder / _TABLE, as_csv(table))
        save_picture(draw(table, Figure()).axes[0], folder / _PICTURE)
