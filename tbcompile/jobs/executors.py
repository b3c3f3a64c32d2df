"""Where a job's tasks run: in this process, or on a dask.distributed cluster."""

import contextlib
import io
import itertools
import math
import pickle
import queue
import threading
import time
import uuid
import warnings
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path, PureWindowsPath
from typing import Any, Protocol, TypeVar

import numpy as np

from tbcompile.errors import Code, Diagnostic, RunError, RunWarning, option_error

Key = TypeVar("Key")
Result = TypeVar("Result")
Tasks = Iterable[tuple[Key, tuple[Any, ...]]]

CONNECT_SECONDS = 20
PATIENCE_SECONDS = 30
"""How long a cluster may have no worker before the user is told. Queues are slow, so the job waits on."""
QUEUED_FOR_EACH_SLOT = 16
"""An adaptive cluster asks for a thread for each 5 s of queued work, so this many tasks of about a second
make it ask for three times what it has, for as long as the job has more."""
_POLL_SECONDS = 0.25  # Windows notices Ctrl-C only between waits


def numpy_release() -> str:
    """NumPy may change what a seed gives in any release X.Y, but not in one that only mends it."""
    return ".".join(np.__version__.split(".")[:2])


class Workers(Protocol):
    """Each worker gets a copy of the job's context once, and gives it to every task as the first argument."""

    def slots(self) -> int:
        """How many tasks can run at once, now or as soon as a cluster has grown."""

    def map(self, function: Callable[..., Result], tasks: Tasks[Key]) -> Iterator[tuple[Key, Result]]:
        """Results as they finish. `tasks` is read only as slots come free, so it may adapt to them."""


class ThisProcess:
    """One task at a time: the engines spread each over the threads."""

    def __init__(self, context: Any) -> None:
        self._context = context

    def slots(self) -> int:
        return 1

    def map(self, function: Callable[..., Result], tasks: Tasks[Key]) -> Iterator[tuple[Key, Result]]:
        for key, arguments in tasks:
            yield key, function(self._context, *arguments)


class Cluster:
    """Tasks hold no state that a worker alone has, so the scheduler can repeat those of a lost worker."""

    def __init__(self, client: Any, context: Any, streams: str | None) -> None:
        self._client, self._streams = client, streams
        self._token = uuid.uuid4().hex
        # A task, unlike scattered data, can be computed again when the worker that holds it dies.
        self._recipe = client.submit(bytes, pickle.dumps(context), key=f"tbcompile-recipe-{self._token}")
        self._threads, self._counted_at = 0, -math.inf

    def slots(self) -> int:
        # Work that is cut to fit, as chains are, must overfill an adaptive cluster, or it would never grow.
        is_adaptive = getattr(self._client.cluster, "_adaptive", None) is not None
        return max(1, self._thread_count()) * (2 if is_adaptive else 1)

    def map(self, function: Callable[..., Result], tasks: Tasks[Key]) -> Iterator[tuple[Key, Result]]:
        waiting = iter(tasks)
        running: dict[Any, Key] = {}
        finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        try:
            with _cluster_errors():
                while True:
                    depth = QUEUED_FOR_EACH_SLOT * max(1, self._thread_count())
                    for key, arguments in itertools.islice(waiting, max(0, depth - len(running))):
                        running[future := self._submit(function, arguments)] = key
                        future.add_done_callback(finished.put)
                    if not running:
                        return
                    future = self._next_of(finished)
                    yield running.pop(future), future.result()
                    future.release()
        finally:
            for future in running:
                future.release()

    def _thread_count(self) -> int:
        if time.monotonic() - self._counted_at > _POLL_SECONDS:
            with _cluster_errors():
                self._threads, self._counted_at = sum(self._client.nthreads().values()), time.monotonic()
        return self._threads

    def _submit(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
        task = pickle.dumps((function, arguments))  # opaque, or dask would search the arguments for keys
        return self._client.submit(_on_worker, self._token, self._streams, self._recipe, task, pure=False)

    def _next_of(self, finished: queue.SimpleQueue[Any]) -> Any:
        since = time.monotonic()
        while True:
            with contextlib.suppress(queue.Empty):
                return finished.get(timeout=_POLL_SECONDS)
            if time.monotonic() - since > PATIENCE_SECONDS:
                since = time.monotonic()
                if not self._thread_count():
                    message = "The cluster has no workers. The job waits for one."
                    warnings.warn(message, RunWarning, stacklevel=1)


_worker_thread = threading.local()


def _on_worker(token: str, streams: str | None, recipe: bytes, task: bytes) -> Any:
    if streams not in (None, numpy_release()):
        problem = (
            f"a worker has NumPy {np.__version__}, and a seed may give other numbers than with {streams}"
        )
        raise _cluster_error(problem, f"Run `pip install 'numpy=={streams}.*'` on every worker.")
    if getattr(_worker_thread, "token", None) != token:
        _worker_thread.context = _FromAnySystem(io.BytesIO(recipe)).load()
        _worker_thread.token = token
    function, arguments = pickle.loads(task)
    return function(_worker_thread.context, *arguments)


class _FromAnySystem(pickle.Unpickler):
    """A laptop's paths cannot be made on a cluster with another system. There they only name the tables."""

    def find_class(self, module: str, name: str) -> Any:
        if module.partition(".")[0] == "pathlib" and name in ("WindowsPath", "PosixPath"):
            is_native = name == type(Path()).__name__
            return _from_windows if name == "WindowsPath" and not is_native else Path
        return super().find_class(module, name)


def _from_windows(*parts: str) -> Path:
    path = PureWindowsPath(*parts)
    return Path("/" if path.drive else "", path.as_posix())


@contextlib.contextmanager
def _cluster_errors() -> Iterator[None]:
    from concurrent.futures import CancelledError

    from distributed import KilledWorker
    from distributed.client import ClosedClientError

    try:
        yield
    except KilledWorker as error:
        remedy = "Give the workers more memory or time, and read their logs. Then resume the job."
        raise _cluster_error("every worker that took one of the tasks died", remedy) from error
    except ImportError as error:
        remedy = "Install the same version of tbcompile on every worker."
        raise _cluster_error(f"a worker cannot run the job: {error}", remedy) from error
    except (OSError, CancelledError, ClosedClientError) as error:
        remedy = "Check that the scheduler is running and can be reached. Then resume the job."
        raise _cluster_error(f"no connection to the cluster: {error}", remedy) from error


def _cluster_error(message: str, remedy: str) -> RunError:
    return RunError(Diagnostic(Code.CLUSTER, message, remedy))


@contextlib.contextmanager
def open_workers(cluster: Any, context: Any, streams: str | None = None) -> Iterator[Workers]:
    """`cluster` is None, a scheduler's address, or a dask client or cluster, which is left open.

    `streams` is the release of NumPy that workers must have, if the job draws random numbers.
    """
    if cluster is None:
        yield ThisProcess(context)
        return
    try:
        import distributed
    except ImportError:
        remedy = "Install it with: pip install 'tbcompile[cluster]'"
        raise option_error("a cluster needs dask.distributed", remedy, Code.MISSING_EXTRA) from None
    with contextlib.ExitStack() as opened:
        with _cluster_errors():
            is_client = isinstance(cluster, distributed.Client)
            workers = Cluster(
                cluster if is_client else opened.enter_context(_connect(cluster)), context, streams
            )
        yield workers


def _connect(cluster: Any) -> Any:
    import distributed

    connect: Any = distributed.Client
    address = getattr(cluster, "scheduler_address", cluster)
    remedy = "Give a scheduler's address, such as tcp://10.0.0.1:8786, or a dask.distributed Client."
    if not isinstance(address, str) or not address:
        raise option_error(f"cluster: {cluster!r} is neither an address nor a client", remedy)
    try:
        return connect(cluster, timeout=CONNECT_SECONDS, set_as_default=False)
    except ValueError as error:
        raise option_error(f"cluster: '{address}' is not an address: {error}", remedy) from None
