"""Runs a worker script in a child process, which a time limit or Ctrl-C ends."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np


class ChildError(Exception):
    """A worker failed. `code` is its exit code, or None if it ran out of time."""

    def __init__(self, reason: str, code: int | None) -> None:
        super().__init__(reason)
        self.code = code


def run_child(worker: ModuleType, job: dict[str, Any], time_limit: float) -> dict[str, np.ndarray]:
    """The arrays that `worker` makes of `job`, within `time_limit` seconds."""
    with tempfile.TemporaryDirectory(prefix="femcrowd-") as folder:
        job_path, answer_path = Path(folder, "job.json"), Path(folder, "answer.npz")
        job_path.write_text(json.dumps({**job, "time_limit": time_limit}))
        # Messages go to a file: a pipe would stay open while a command that a script began runs.
        with Path(folder, "messages.txt").open("w+", errors="replace") as messages:
            child = subprocess.Popen(
                [sys.executable, "-P", str(worker.__file__), job_path, answer_path],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=messages,
            )
            try:
                child.wait(time_limit)
            except subprocess.TimeoutExpired:
                raise ChildError(f"it did not finish in {time_limit:.3g} s", None) from None
            finally:
                child.kill()
                child.wait()
            if child.returncode != 0 or not answer_path.exists():
                messages.seek(0)
                report = messages.read().strip() or f"exit code {child.returncode}"
                raise ChildError(report.splitlines()[-1], child.returncode)
        with np.load(answer_path) as answer:
            return dict(answer)
