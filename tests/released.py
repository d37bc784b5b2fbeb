"""What a release leaves for later ones to honour: its interface, and interrupted runs.

Run this file under a release to write its samples: python tests/released.py FOLDER
"""

import contextlib
import dataclasses
import inspect
import json
import sys
import tempfile
from pathlib import Path
from unittest import mock

from floors import box, lattice

import femcrowd as fc
from femcrowd.cli.main import make_parser

SCHEMES, MODELS = ("dg0", "dg1", "galerkin"), ("ctm", "agents", "pressure")
UNTIL, SAVE_EVERY, INTERRUPTED_AT = 200, 4, 5  # s
LAWS = {
    "greenshields": fc.Greenshields(),
    "hughes": fc.Hughes(free_speed=1.2),
    "weidmann": fc.Weidmann(),
    "predtechenskii-milinskii": fc.PredtechenskiiMilinskii(),
    "table": fc.TabulatedLaw([[0, 1.3], [2, 1], [5, 0]]),
    "custom": fc.CustomLaw(lambda density: 1.3 * (1 - (density / 5) ** 2), 5),
}


def hall(law=LAWS["greenshields"], route=("east",), rate=5):
    """6 m by 2 m. At 5 people/s more arrive than get in, so they queue outside."""
    names = {"lines": {"check": [(4, 2), (4, 0)]}, "zones": {"desk": box(2, 0, 3, 2)}}
    crowd = fc.Group(
        "crowd",
        route,
        start=fc.Start(people=6),
        inflow=fc.Inflow("west", [[0, rate], [8, 0]], interpolation="step"),
    )
    return fc.Problem(fc.add_names(lattice(6, 2, 12, 4), **names), law, [crowd])


def run(name, **options):
    """The sample run of a scheme or a model."""
    if name in MODELS:
        return fc.run(hall(), UNTIL, SAVE_EVERY, **{"model": name, **options})
    route = [fc.Reach("desk", dwell=2), fc.Cross("check"), "east"]
    return fc.run(hall(route=route), UNTIL, SAVE_EVERY, scheme=name, **options)


def sweep(**options):
    return fc.sweep(lambda rate: hall(rate=rate), {"rate": [1, 2]}, until=10, jobs=1, **options)


def digests(law, folder):
    return fc.run(hall(law), 0.01, out=folder).summary["digests"]


def parameters(function):
    """Each as in the source, but with `*` before every one that goes by keyword alone."""
    marks = dict(enumerate(["/", "", "...", "*", "**"]))  # by inspect's kinds
    return [
        marks[p.kind] + p.name + ("" if p.default is p.empty else f"={p.default!r}")
        for p in inspect.signature(function).parameters.values()
        if p.name != "self"
    ]


def members(name, kind):
    fields = dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ()
    found = {field.name: None for field in fields}
    for base in reversed(kind.__mro__):
        for key in vars(base) if base.__module__.startswith("femcrowd") else ():
            member = getattr(kind, key, None)
            found[key] = (
                parameters(member) if inspect.isroutine(member) and callable(member) else None
            )
    # `solver` is the hook by which the time loop takes a model's settings.
    return {f"{name}.{key}": v for key, v in found.items() if key[0] != "_" and key != "solver"}


def interface():
    """Every public name, member, command and flag, with its parameters if it takes any."""
    things = {name: getattr(fc, name) for name in fc.__all__}
    things |= {f"exact.{name}": getattr(fc.exact, name) for name in fc.exact.__all__}
    found = {}
    for name, thing in things.items():
        is_class = inspect.isclass(thing)
        is_error = is_class and issubclass(thing, Exception)
        found[name] = parameters(thing) if callable(thing) and not is_error else None
        if is_class:
            found |= members(name, thing)
            bases = [b.__name__ for b in thing.__mro__[1:-1] if is_error or b in things.values()]
            found |= {f"{name} is a {base}": None for base in bases}
    parser = make_parser()
    (commands,) = parser._subparsers._group_actions
    for name, command in {"": parser, **commands.choices}.items():
        prefix, actions = f"femcrowd {name}".strip(), command._actions
        found[prefix] = [
            "*" * bool(a.option_strings) + a.dest + ("" if a.required and a.nargs != "*" else "=")
            for a in actions
            if a.required or not a.option_strings
        ]
        for action in actions:
            for flag in action.option_strings:
                found[f"{prefix} {flag}"] = [] if action.nargs == 0 else [f"value={action.default}"]
                found |= {f"{prefix} {flag} {choice}": None for choice in action.choices or ()}
    return found


def write_samples(folder):
    recorder = inspect.getmodule(fc.run).Recorder

    def interrupt(self):
        if self._run.time >= INTERRUPTED_AT:
            self._save_checkpoint()
            raise KeyboardInterrupt

    for name in (*SCHEMES, *MODELS):
        with (
            mock.patch.object(recorder, "between_steps", interrupt),
            contextlib.suppress(KeyboardInterrupt),
        ):
            run(name, out=folder / name)
    sweep(out=folder / "sweep")
    with tempfile.TemporaryDirectory() as scratch:
        laws = {
            name: {
                "numbers": [law.free_speed, law.jam_density, law.critical_density, law.capacity],
                "digests": digests(law, scratch),
            }
            for name, law in LAWS.items()
        }
    for name, content in {"interface": interface(), "laws": laws}.items():
        rows = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in content.items())
        (folder / f"{name}.json").write_text("{\n" + ",\n".join(rows) + "\n}\n")


if __name__ == "__main__":
    write_samples(Path(sys.argv[1]))
