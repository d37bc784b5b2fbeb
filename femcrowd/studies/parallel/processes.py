"""An executor of local processes, in which a crash costs one task.

The standard pool will not do: one dead worker breaks it for all tasks, forking is unsafe beside
threads, and spawning runs a script that has no `__main__` guard again.
"""

import contextlib
import os
import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

from femcrowd.errors import FemcrowdError
from femcrowd.studies.parallel import worker

_BLAS_THREADS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)


def cores() -> int:
    """How many processors this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class LocalProcesses(ThreadPoolExecutor):
    """Each thread hands its calls to a child process of its own, and replaces one that dies."""

    def __init__(self, jobs: int) -> None:
        super().__init__(jobs, "femcrowd")
        self._children: dict[int, _Child] = {}
        self._starting, self._is_closed = threading.Lock(), False

    def submit(self, function: Callable[..., Any], /, *arguments: Any) -> Future:  # type: ignore[override]
        """Call an importable `function` in a child."""
        return super().submit(self._call, function, arguments)

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = True) -> None:
        """End every child at once, whatever it is doing."""
        with self._starting:
            self._is_closed = True
            for child in self._children.values():
                child.process.kill()
        super().shutdown(cancel_futures=True)
        while self._children:
            self._children.popitem()[1].close()

    def _call(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
        thread = threading.get_ident()
        with self._starting:
            if self._is_closed:
                raise FemcrowdError("the processes were stopped")
            if thread in self._children and self._children[thread].process.poll() is not None:
                self._children.pop(thread).close()
            if thread not in self._children:
                self._children[thread] = _Child()
            child = self._children[thread]
        return child.call(pickle.dumps((function, arguments)))


class _Child:
    def __init__(self) -> None:
        self.process: Any = subprocess.Popen(
            [sys.executable, "-P", "-u", worker.__file__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=dict.fromkeys(_BLAS_THREADS, "1") | dict(os.environ),
        )
        self._is_ready = False

    def call(self, order: bytes) -> Any:
        try:
            if not self._is_ready:
                self._send(sys.path)
                # Python's own start may have printed something.
                self._is_ready = any(line.endswith(worker.READY) for line in self.process.stdout)
            self._send(order)
            return pickle.load(self.process.stdout)
        except (EOFError, OSError, pickle.UnpicklingError):
            self.close()
            raise FemcrowdError(f"its process died {_cause(self.process.returncode)}") from None

    def close(self) -> None:
        for pipe in (self.process.stdin, self.process.stdout):
            with contextlib.suppress(OSError):
                pipe.close()
        with contextlib.suppress(subprocess.TimeoutExpired):
            self.process.wait(5)
        self.process.kill()
        self.process.wait()

    def _send(self, content: Any) -> None:
        pickle.dump(content, self.process.stdin)
        self.process.stdin.flush()


def _cause(code: int) -> str:
    if code >= 0:
        return f"with exit code {code}"
    hint = "; if memory ran out, use fewer jobs" if -code == signal.SIGKILL else ""
    return f"of signal {-code} ({signal.strsignal(-code)}){hint}"
