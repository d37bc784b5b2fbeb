"""From what the user gives as `executor` and `jobs` to an executor."""

import reprlib
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from typing import Any, Protocol

from femcrowd import checks
from femcrowd.errors import FemcrowdError, InputError, note
from femcrowd.studies.parallel.processes import LocalProcesses, cores


class DaskClient(Protocol):
    """What is used of a `distributed.Client`."""

    def get_executor(self, **options: Any) -> Executor: ...
    def nthreads(self) -> dict[str, int]: ...


Where = Executor | DaskClient | str | None


@contextmanager
def opened(executor: Where, jobs: int | None) -> Iterator[Executor]:
    """An executor to submit to. What is opened here is closed here, and the user's stays open."""
    if executor is None:
        count = cores() if jobs is None else checks.whole_number(jobs, "jobs")
        with LocalProcesses(count) as processes:
            yield processes
    elif jobs is not None:
        raise InputError("jobs counts local processes; give either it or an executor, not both")
    elif isinstance(executor, str):
        with _connect(checks.name(executor, "the address of the Dask cluster")) as client:
            yield _of_client(client)
    elif hasattr(executor, "get_executor"):
        yield _of_client(executor)
    elif hasattr(executor, "submit") and not isinstance(executor, type):
        yield executor
    else:
        raise InputError(
            "executor must be a concurrent.futures executor, a Dask client or the address of a "
            f"Dask scheduler, not {reprlib.repr(executor)}; for local processes give jobs"
        )


def _connect(address: str) -> Any:
    if not address.rpartition(":")[2].isdigit():
        raise InputError(
            f"{address!r} is not the address of a Dask scheduler; write it as tcp://HOST:PORT"
        )
    try:
        from distributed import Client
    except ImportError:
        raise FemcrowdError(
            "a Dask cluster needs Dask, which is not installed; pip install 'femcrowd[dask]'"
        ) from None
    try:
        return Client(address, set_as_default=False)
    except (OSError, RuntimeError, TypeError, ValueError) as error:
        raise FemcrowdError(
            f"cannot reach a Dask scheduler at {address}: {error}. Check the address, and that "
            "`dask scheduler` runs there"
        ) from None


def _of_client(client: Any) -> Executor:
    if not client.nthreads():
        note("the Dask cluster has no workers yet, so the runs wait for one")
    return client.get_executor(pure=False)
