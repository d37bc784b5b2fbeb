"""`femcrowd export`."""

import argparse

import femcrowd
from femcrowd.errors import InputError


def execute(options: argparse.Namespace) -> int:
    """Write a result folder as a GIF animation or a PVD series."""
    suffix = options.out.suffix.lower()
    if suffix not in (".gif", ".pvd"):
        raise InputError(f"--out {options.out} must end in .gif or .pvd")
    given = {key: getattr(options, key) for key in ("field", "fps", "max_frames")}
    given = {key: value for key, value in given.items() if value is not None}
    if given and suffix == ".pvd":
        flag = "--" + next(iter(given)).replace("_", "-")
        raise InputError(
            f"{flag} is for a GIF, and a PVD holds all fields and frames; leave it out"
        )
    result = femcrowd.load_result(options.folder)
    if suffix == ".gif":
        femcrowd.write_gif(result, options.out, **given)
    else:
        femcrowd.write_pvd(result, options.out)
    print(f"Saved as {options.out}")
    return 0
