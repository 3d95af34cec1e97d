"""Progress and warnings on standard error, and Ctrl-C."""

import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, Self

import typer
from tqdm import tqdm

from microsim.results import abandon_drafts

# tqdm's own lock is a semaphore shared between processes, which an abrupt exit would leak.
tqdm.set_lock(threading.RLock())


class Terminal:
    """One progress bar at a time, safe to call from any thread."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._stage: str | None = None
        self._bar: tqdm[Any] | None = None
        self._line_open = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar is not None:
            self._bar.close()
        elif self._line_open:
            print(file=sys.stderr)
        self._stage, self._bar, self._line_open = None, None, False

    def progress(self, stage: str, done: int, total: int) -> None:
        """A stage at 0 of 1 has no steps to count, and is a plain line until it reports some."""
        with self._lock:
            stepless = (done, total) == (0, 1)
            if stage != self._stage:
                self.__exit__()
                self._stage = stage
                if stepless:  # left open, so that a bar for the same stage is drawn over it
                    print(stage, end="", file=sys.stderr, flush=True)
                    self._line_open = True
            if stepless:
                return
            if self._bar is None:
                layout = "{desc}: {percentage:3.0f}%|{bar:30}| {elapsed} gone, {remaining} to go"
                pause = 0.1 if sys.stderr.isatty() else 10  # a batch job's log needs few lines
                self._bar = tqdm(desc=stage, total=total, bar_format=layout, mininterval=pause)
            self._bar.total = total
            self._bar.update(max(done - self._bar.n, 0))

    def warn(self, message: str) -> None:
        with self._lock:
            if self._bar is None:
                self.__exit__()
            tqdm.write(f"Warning: {message}", file=sys.stderr)


@contextmanager
def stopping_at_once() -> Iterator[None]:
    """Make Ctrl-C and SIGTERM remove the unfinished folder and exit.

    A KeyboardInterrupt would wait for running shards, and can be swallowed while Numba compiles.
    """

    def stop(number: int, _: object) -> None:
        if abandon_drafts():
            os.write(2, b"\nStopped. No results were written.\n")
            os._exit(128 + number)

    with _on_stop(stop):
        yield


@contextmanager
def stopping_tidily(message: str) -> Iterator[None]:
    """Make Ctrl-C and SIGTERM unwind, so that batch jobs are cancelled."""
    caught: list[int] = []

    def stop(number: int, _: object) -> None:
        caught.append(number)
        raise KeyboardInterrupt

    with _on_stop(stop):
        try:
            yield
        except BaseException:
            if not caught:
                raise
            print(f"\nStopped. {message}", file=sys.stderr)
            raise typer.Exit(128 + caught[0]) from None


@contextmanager
def _on_stop(stop: Callable[[int, object], None]) -> Iterator[None]:
    before = {number: signal.signal(number, stop) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
