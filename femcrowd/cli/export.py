"""`femcrowd export`."""

import argparse

from femcrowd.errors import InputError
from femcrowd.pictures.result import load_result


def execute(options: argparse.Namespace) -> int:
    """Write a result folder as a GIF animation, a PVD series or trajectories for PedPy."""
    suffix = options.out.suffix.lower()
    if suffix not in (".gif", ".pvd", ".txt"):
        raise InputError(
            f"--out {options.out} must end in .gif or .pvd, or in .txt for trajectories"
        )
    given = {key: getattr(options, key) for key in ("field", "fps", "max_frames", "level")}
    given = {key: value for key, value in given.items() if value is not None}
    if given and suffix != ".gif":
        flag = "--" + next(iter(given)).replace("_", "-")
        holds = "a PVD holds all fields and frames" if suffix == ".pvd" else "this is a text file"
        raise InputError(f"{flag} is for a GIF, and {holds}; leave it out")
    if options.nodal and suffix != ".pvd":
        raise InputError("--nodal is for a PVD series; leave it out")
    result = load_result(options.folder)
    # Each writer is imported late, as two of them are slow to import.
    if suffix == ".gif":
        from femcrowd.pictures.animation import write_gif

        write_gif(result, options.out, **given)
    elif suffix == ".txt":
        from femcrowd.results.trajectories import write_trajectories

        write_trajectories(result, options.out)
    else:
        from femcrowd.results.pvd import write_pvd

        write_pvd(result, options.out, nodal=options.nodal)
    print(f"Saved as {options.out}")
    return 0
