"""Runs tasks on threads that live for one call, so that a forked process inherits no pool."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from queue import Empty, SimpleQueue
from threading import Lock, Thread

# On Windows a wait is not interrupted by Ctrl-C, so none lasts longer than this many seconds.
_LONGEST_WAIT = 0.1


def run(tasks: Iterator[Callable[[], None]], threads: int, stop: Callable[[], None]) -> None:
    """Run the tasks, which are taken one at a time and in order.

    The calling thread only waits, so it answers Ctrl-C however long a solve takes. After any exception it calls `stop`,
    which must make the tasks fail soon, and does not wait for them.
    """
    turn = Lock()
    endings: SimpleQueue[BaseException | None] = SimpleQueue()

    def take() -> Callable[[], None] | None:
        with turn:
            return next(tasks, None)

    def work() -> None:
        try:
            while task := take():
                task()
        except BaseException as error:
            endings.put(error)
        else:
            endings.put(None)

    workers = []
    try:
        # Python may refuse a thread: at a limit of the system's, or while it exits.
        with suppress(RuntimeError):
            for _ in range(threads):
                worker = Thread(target=work, name="amprice")
                worker.start()
                workers.append(worker)
        if not workers:
            work()
        for _ in range(max(len(workers), 1)):
            if error := _wait(endings):
                raise error
    except BaseException:
        stop()
        raise
    for worker in workers:
        worker.join()


def _wait(endings: SimpleQueue[BaseException | None]) -> BaseException | None:
    while True:
        with suppress(Empty):
            return endings.get(timeout=_LONGEST_WAIT)
