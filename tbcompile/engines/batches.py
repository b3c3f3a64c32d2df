"""Spreads runs over threads, in batches short enough to show progress and to notice Ctrl-C."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from tbcompile.binding.inputs import Inputs
from tbcompile.ir.nodes import Floats

T = TypeVar("T")
Progress = Callable[[int, int], None]
"""Told how many runs are done, and of how many."""

_BATCH_SECONDS = 0.03


@dataclass(frozen=True)
class Batch:
    """Runs for one call of an engine. `rows` and `outcomes` are written in place."""

    values: Floats
    rows: Floats
    outcomes: Floats
    inputs: Inputs  # of the batch's draws
    draws: NDArray[np.int64]  # each run's row of `inputs`
    streams: NDArray[np.int64]  # each run's draw and replicate in the whole job
    cancelled: NDArray[np.int32]
    runs_in_job: int


class Pool(Generic[T]):
    """Things that are slow to make, and that one thread uses at a time."""

    def __init__(self, make: Callable[[], T]) -> None:
        self._make = make
        self._idle: list[T] = []

    @contextmanager
    def borrowed(self) -> Iterator[T]:
        try:
            item = self._idle.pop()
        except IndexError:
            item = self._make()
        yield item
        self._idle.append(item)


def in_batches(
    work: Callable[[slice, NDArray[np.int32]], None],
    runs: int,
    unit: int,
    largest: int,
    threads: int,
    progress: Progress | None,
    is_brief: bool,
) -> None:
    """Calls `work` on slices of the runs. Each is a multiple of `unit`, sized by how long others took."""
    cancelled = np.zeros(1, np.int32)
    threads = min(threads, -(-runs // unit))
    lock, taken, done = threading.Lock(), 0, 0

    def worker() -> None:
        nonlocal taken, done
        size = unit
        while not cancelled[0]:
            with lock:
                first = taken
                fair = -(-(runs - first) // (threads * unit)) * unit
                taken = end = min(runs, first + min(size, fair))
            if first == end:
                return
            started = time.perf_counter()
            work(slice(first, end), cancelled)
            with lock:
                done += end - first
            if time.perf_counter() - started < _BATCH_SECONDS / 2:
                size = min(size * 4, max(largest // unit, 1) * unit)
            if progress and is_inline:
                progress(done, runs)

    # Python hears Ctrl-C only between calls, so a call that may be long is left to another thread.
    is_inline = threads == 1 and is_brief
    if is_inline:
        return worker()
    with ThreadPoolExecutor(threads) as pool:
        try:
            pending = {pool.submit(worker) for _ in range(threads)}
            while pending:
                finished, pending = wait(pending, 0.1, FIRST_EXCEPTION)
                for future in finished:
                    future.result()
                if progress:
                    progress(done, runs)
        finally:
            cancelled[0] = 1
