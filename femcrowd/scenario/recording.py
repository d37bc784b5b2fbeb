"""Writes a run into its folder with checkpoints, and takes it up again.

A resumed run goes on from the checkpoint. Frames that were saved after it are computed again and
compared, but never removed or written twice.
"""

import contextlib
import errno
import time
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from femcrowd.errors import FemcrowdError, InputError, note
from femcrowd.model.problem import Problem
from femcrowd.results import fingerprints
from femcrowd.results.checkpoint import Checkpoint, read_checkpoint, write_checkpoint
from femcrowd.results.folder import StoredFrames, own_summary, read_summary
from femcrowd.results.writer import FolderWriter, start_folder
from femcrowd.stepping.frame import Frame
from femcrowd.stepping.run import Run

CHECKPOINT_SECONDS = 2.0  # of the wall clock, at least, from one to the next
CHECKPOINT_SHARE = 0.02  # of the time, at most
_AGREEMENT = 1e-9  # of the jam density; another processor may round otherwise
_AFRESH = "restore it, or run without --resume (resume= in Python) to start again"


class Recorder:
    """The frames of `run`, saved in `folder` as they pass.

    `parts` are those of the scheme that the user has replaced, of which `head` has only the names.

    Attributes:
        passed: the frames that the run has given so far, in this process or before.
    """

    def __init__(
        self,
        problem: Problem,
        run: Run,
        head: Mapping[str, Any],
        parts: Mapping[str, Any],
        folder: Path,
        resume: bool,
    ) -> None:
        self._problem, self._run, self._folder = problem, run, folder
        self.passed, self._due = 0, 0.0
        settings = {**head["settings"], "run": {**head["settings"]["run"], **parts}}
        self._head = {**head, "digests": fingerprints.of_inputs(problem, settings)}
        if resume and (earlier := _earlier_head(folder)):
            self._writer = self._resume(earlier)
        else:
            self._writer = start_folder(folder, problem.mesh, self._head)
        self._stored = StoredFrames(folder, self._head["run_id"])

    def record(self, frames: Iterator[Frame]) -> None:
        """Save `frames`, which must come from the run with `between_steps` as its observer."""
        try:
            for frame in frames:
                if self.passed < len(self._stored):
                    self._compare(frame, self._stored[self.passed])
                else:
                    self._writer.add(frame)
                self.passed += 1
                del frame  # before the next is made
        except BaseException:
            with contextlib.suppress(OSError):
                self._writer.flush()
            raise
        self._save_checkpoint()

    def between_steps(self) -> None:
        """Save a checkpoint if one is due. None is saved until the stored frames have agreed."""
        if time.monotonic() >= self._due and self.passed >= len(self._stored):
            self._save_checkpoint()

    def _save_checkpoint(self) -> None:
        began, now = time.monotonic(), self._run.time
        self._writer.flush()
        functions = fingerprints.of_functions(self._problem, now)
        checkpoint = Checkpoint(now, self.passed, functions, self._run.snapshot())
        write_checkpoint(self._folder, self._head["run_id"], checkpoint)
        self._due = began + max(CHECKPOINT_SECONDS, (time.monotonic() - began) / CHECKPOINT_SHARE)

    def _resume(self, earlier: dict[str, Any]) -> FolderWriter:
        folder, run_id = self._folder, earlier["run_id"]
        if "digests" not in earlier:
            raise InputError(
                f"the result in {folder} is steady, or older than checkpoints, and cannot be "
                "resumed; run without --resume (resume= in Python) to replace it"
            )
        old, new = earlier["digests"], self._head["digests"]
        own = f"{self._head['settings']['run'].get('model')}."  # a model may have gained settings
        self._refuse(
            [k for k in fingerprints.changed(old, new) if k in old or not k.startswith(own)]
        )
        checkpoint, kept = read_checkpoint(folder, run_id), _sound_frames(folder, run_id)
        if checkpoint is not None and checkpoint.frames <= kept:
            functions = fingerprints.of_functions(self._problem, checkpoint.time)
            self._refuse(fingerprints.changed(checkpoint.functions, functions))
            self._run.restore(checkpoint.arrays)
            self.passed = checkpoint.frames
        versions = self._head["versions"]
        if updated := fingerprints.changed(earlier["versions"], versions):
            note(
                f"the run in {folder} began with another version of {', '.join(updated)}, so its "
                "numbers may differ from those of an unbroken run"
            )
            earlier["resumed_with"] = versions
            if "femcrowd" in updated:  # its frames need not agree with the older release's
                kept = self.passed
        self._head = earlier
        return FolderWriter(folder, self._problem.mesh, earlier, kept)

    def _refuse(self, keys: list[str]) -> None:
        if keys:
            listing = ", ".join(keys[:5]) + (" and more" if len(keys) > 5 else "")
            raise InputError(
                f"cannot resume {self._folder}: the scenario has changed in {listing}; {_AFRESH}"
            )

    def _compare(self, frame: Frame, stored: Frame) -> None:
        def numbers(of: Frame) -> np.ndarray:
            return np.hstack([of.time, *of.people.values(), *of.densities.values()])

        margin = _AGREEMENT * self._problem.law.jam_density
        if not np.allclose(numbers(frame), numbers(stored), rtol=_AGREEMENT, atol=margin):
            raise InputError(
                f"cannot resume {self._folder}: the frame at {stored.time:g} s now comes out "
                f"otherwise, so a function or a library has changed; {_AFRESH}"
            )


def _earlier_head(folder: Path) -> dict[str, Any] | None:
    """The summary of the result in `folder`, if that has any frames."""
    if own_summary(folder) is not None:
        head = read_summary(folder)
        if StoredFrames(folder, head["run_id"]):
            return head
    note(f"{folder} holds no frames to resume from, so the run starts at time zero")
    return None


def _sound_frames(folder: Path, run_id: str) -> int:
    """How many frames come before the first that is missing or cut short."""
    stored = StoredFrames(folder, run_id)
    for number in range(len(stored)):
        try:
            stored.record(number)
        except InputError:
            return number
    return len(stored)


@contextlib.contextmanager
def explaining_a_full_disk(folder: Path) -> Iterator[None]:
    """Turn a lack of room into an error that says how to go on."""
    try:
        yield
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise
        raise FemcrowdError(
            f"cannot write to {folder}: {error.strerror}. Every finished frame is kept; make room "
            "or move the folder, and go on with --resume (resume=True in Python)"
        ) from error
