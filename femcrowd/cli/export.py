"""`femcrowd export`."""

import argparse

import femcrowd
from femcrowd.errors import InputError


def execute(options: argparse.Namespace) -> int:
    """Write a result folder as a GIF animation, a PVD series or trajectories for PedPy."""
    suffix = options.out.suffix.lower()
    if suffix not in (".gif", ".pvd", ".txt"):
        raise InputError(
            f"--out {options.out} must end in .gif or .pvd, or in .txt for trajectories"
        )
    given = {key: getattr(options, key) for key in ("field", "fps", "max_frames")}
    given = {key: value for key, value in given.items() if value is not None}
    if given and suffix != ".gif":
        flag = "--" + next(iter(given)).replace("_", "-")
        holds = "a PVD holds all fields and frames" if suffix == ".pvd" else "this is a text file"
        raise InputError(f"{flag} is for a GIF, and {holds}; leave it out")
    result = femcrowd.load_result(options.folder)
    if suffix == ".gif":
        femcrowd.write_gif(result, options.out, **given)
    elif suffix == ".txt":
        femcrowd.write_trajectories(result, options.out)
    else:
        femcrowd.write_pvd(result, options.out)
    print(f"Saved as {options.out}")
    return 0
