"""Sends tasks to an executor, and gives their answers as they come. A failure is an answer too."""

import pickle
import queue
import traceback
from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from typing import Any

import cloudpickle

from femcrowd.errors import FemcrowdError, InputError, collected_notes, note
from femcrowd.studies.parallel.processes import LocalProcesses, cores
from femcrowd.version import __version__

Task = Callable[[], Any]
_MOST_BYTES = 1e9  # of tasks that are sent and not yet answered


@dataclass
class Answer:
    """What a task returned or raised, and the notes that it gave."""

    value: Any = None
    error: BaseException | None = None
    notes: list[str] = field(default_factory=list)


def as_finished(
    tasks: Sequence[Task], executor: Executor
) -> Generator[tuple[int, Answer], None, None]:
    """Each task's place in `tasks`, with its answer. Closing this cancels what has not begun."""
    waiting, done = deque(range(len(tasks))), queue.SimpleQueue[Future]()
    sent: dict[Future, int] = {}
    sizes: dict[int, int] = {}
    with ExitStack() as stack:
        stack.callback(lambda: [future.cancel() for future in sent])
        while waiting or sent:
            while waiting and done.empty() and sum(sizes.values()) < _MOST_BYTES:
                number = waiting.popleft()
                future, sizes[number] = _submit(tasks[number], executor)
                sent[future] = number
                future.add_done_callback(done.put)
            future = done.get()
            number = sent.pop(future)
            del sizes[number]
            answer = _answer_of(future)
            if not isinstance(answer, BrokenProcessPool):
                yield number, answer
                continue
            # The pool cannot tell which task broke it, and fails them all.
            waiting.append(number)
            if not isinstance(executor, LocalProcesses):
                note("a worker died and broke the pool, so femcrowd's own processes do the rest")
                jobs = getattr(executor, "_max_workers", cores())
                executor = stack.enter_context(LocalProcesses(jobs))


def _submit(task: Task, executor: Executor) -> tuple[Future, int]:
    """The future of a task, and the bytes that were sent."""
    try:
        if isinstance(executor, ThreadPoolExecutor) and not isinstance(executor, LocalProcesses):
            return executor.submit(_attempt, task), 0
        parcel = _pack(task)
        return executor.submit(_attempt_packed, parcel, __version__), len(parcel)
    except Exception as error:
        failed: Future = Future()
        failed.set_exception(error)
        return failed, 0


def _pack(task: Task) -> bytes:
    """cloudpickle takes lambdas and a script's own functions, which executors' pickle does not."""
    try:
        return cloudpickle.dumps(task)
    except Exception as error:
        raise InputError(
            f"it cannot be sent to another process ({error}); keep such objects out of its "
            "functions, or give a ThreadPoolExecutor"
        ) from error


def _answer_of(future: Future) -> Answer | BrokenProcessPool:
    if future.cancelled():
        return Answer(error=FemcrowdError("the executor dropped it, or was shut down"))
    try:
        reply = future.result()
        return reply if isinstance(reply, Answer) else pickle.loads(reply)
    except BrokenProcessPool as error:
        return error
    except Exception as error:
        return Answer(error=error)


def _attempt(task: Task) -> Answer:
    with collected_notes() as notes:
        try:
            return Answer(task(), notes=notes)
        except (Exception, SystemExit) as error:
            return Answer(error=error, notes=notes)


def _attempt_packed(parcel: bytes, version: str) -> bytes:
    """`_attempt` in another process."""

    def task() -> Any:
        if version != __version__:
            raise FemcrowdError(
                f"the worker has femcrowd {__version__} and the caller {version}; "
                "install the same on both"
            )
        return pickle.loads(parcel)()

    answer = _attempt(task)
    if answer.error is not None:
        answer.error = _portable(answer.error)
    try:
        return cloudpickle.dumps(answer)
    except Exception as error:
        return pickle.dumps(Answer(error=FemcrowdError(f"its answer cannot be sent: {error}")))


def _portable(error: BaseException) -> BaseException:
    """An error that survives pickling, with the traceback that pickling would drop."""
    copy: BaseException = FemcrowdError(describe(error))
    with suppress(Exception):
        copy = pickle.loads(cloudpickle.dumps(error))
    if not isinstance(error, FemcrowdError):
        copy.add_note("In the worker:\n" + "".join(traceback.format_tb(error.__traceback__)))
    return copy


def describe(error: BaseException) -> str:
    """An error in one line."""
    kind = "" if isinstance(error, FemcrowdError) else f"{type(error).__name__}: "
    return " ".join(f"{kind}{error}".split())
