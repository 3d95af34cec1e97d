"""Sharing tasks among threads, of which the caller's is one.

No thread waits for another while there is work, because a core that has gone idle can be slow to come back.
"""

import os
import threading
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Generic, TypeVar

from microsim.engine.turns import step_aside
from microsim.machine import cores_available

Task = TypeVar("Task")
Result = TypeVar("Result")
Tick = Callable[[], None]


class _Stopped(Exception):
    pass


@contextmanager
def _pinned(number: int, cores: Sequence[int]) -> Iterator[None]:
    """Keep this thread on its own one of `cores`, if any are given.

    Threads that wake one another at the GIL look like partners to Linux, which then stacks them on one core.
    """

    def allow(some: Sequence[int]) -> None:
        if cores:
            with suppress(OSError):
                os.sched_setaffinity(0, some)

    allow(cores[number : number + 1])
    try:
        yield
    finally:
        allow(cores)
        step_aside()


class _Team(Generic[Task, Result]):
    def __init__(self, work: Callable[[Task, Tick], Result], tasks: Sequence[Task], threads: int, tick: Tick) -> None:
        self.work, self.tasks, self.tick, self.lead = work, tasks, tick, 2 * threads
        self.changed = threading.Condition()
        self.begun = self.handed_over = 0
        self.results: dict[int, Result] = {}
        self.error: BaseException | None = None

    def _tick_or_stop(self) -> None:
        if self.error:
            raise _Stopped
        self.tick()

    def _can_begin(self) -> bool:
        return self.begun < min(len(self.tasks), self.handed_over + self.lead)

    def work_until(self, finished: Callable[[], bool]) -> None:
        while True:
            with self.changed:
                while not (self.error or finished() or self._can_begin()):
                    step_aside()
                    self.changed.wait()
                if self.error or finished():
                    return
                number, self.begun = self.begun, self.begun + 1
            try:
                self.results[number] = self.work(self.tasks[number], self._tick_or_stop)
            except BaseException as error:
                self.stop(error)
            self._announce()

    def hand_over(self, number: int) -> Result:
        self.work_until(lambda: number in self.results)
        if self.error:
            raise self.error
        self.handed_over += 1
        self._announce()
        return self.results.pop(number)

    def stop(self, error: BaseException) -> None:
        self.error = self.error or error
        self._announce()

    def _announce(self) -> None:
        with self.changed:
            self.changed.notify_all()


def on_threads(
    work: Callable[[Task, Tick], Result], tasks: Sequence[Task], threads: int, tick: Tick
) -> Generator[Result, None, None]:
    """Yield each task's result in order, holding few at once. An error or Ctrl-C stops the rest at their next tick."""
    team, threads = _Team(work, tasks, threads, tick), min(threads, len(tasks))
    cores = sorted(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else []
    cores = cores if 1 < threads == len(cores) == cores_available() else []

    def help_out(number: int) -> None:
        with _pinned(number, cores):
            team.work_until(lambda: team.begun == len(tasks))

    try:
        for number in range(1, threads):
            threading.Thread(target=help_out, args=(number,)).start()
        with _pinned(0, cores):
            yield from map(team.hand_over, range(len(tasks)))
    finally:
        team.stop(_Stopped())
