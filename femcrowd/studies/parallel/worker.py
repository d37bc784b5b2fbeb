"""A child of `LocalProcesses`. It runs as a script, so the user's own script is never run again.

It reads pickled calls from standard input, and writes their results to standard output.
"""

import os
import pickle
import queue
import signal
import sys
import threading
from typing import Any, BinaryIO

READY = b"femcrowd's worker is ready\n"


def _listen(orders: BinaryIO, inbox: "queue.SimpleQueue[Any]") -> None:
    """Pass the orders on. When the parent has gone, end the process, even in mid-run."""
    try:
        while True:
            inbox.put(pickle.load(orders))
    finally:
        os._exit(0)


def main() -> None:
    """Serve until the parent ends."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's business
    orders, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # Whatever a task reads or prints must stay out of the pipes.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    inbox: queue.SimpleQueue[Any] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(orders, inbox), daemon=True).start()
    sys.path[:] = inbox.get()
    replies.write(READY)
    while True:
        replies.flush()
        function, arguments = pickle.loads(inbox.get())
        pickle.dump(function(*arguments), replies)


if __name__ == "__main__":
    main()
