"""`femcrowd view`."""

import argparse

from femcrowd.pictures.result import load_result
from femcrowd.pictures.views import view_result


def execute(options: argparse.Namespace) -> int:
    """Show a result folder in a window, or save the view."""
    result = load_result(options.folder)
    view_result(result, options.field, options.time, out=options.out, level=options.level)
    if options.out is not None:
        print(f"Saved as {options.out}")
    return 0
