"""Where a job's tasks run: in this process, or on a dask.distributed cluster."""

import contextlib
import itertools
import pickle
import threading
import uuid
import warnings
from collections.abc import Callable, Iterable, Iterator
from typing import Any, Protocol, TypeVar

from tbcompile.errors import Code, Diagnostic, RunError, RunWarning, option_error

Key = TypeVar("Key")
Result = TypeVar("Result")
Tasks = Iterable[tuple[Key, tuple[Any, ...]]]

CONNECT_SECONDS = 20
PATIENCE_SECONDS = 30
"""How long a cluster may have no worker before the user is told. Queues are slow, so the job waits on."""


class Workers(Protocol):
    """Each worker gets a copy of the job's context once, and gives it to every task as the first argument."""

    def slots(self) -> int:
        """How many tasks can run at once."""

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

    def __init__(self, client: Any, context: Any) -> None:
        self._client = client
        self._token = uuid.uuid4().hex
        # A task, unlike scattered data, can be computed again when the worker that holds it dies.
        self._recipe = client.submit(bytes, pickle.dumps(context), key=f"tbcompile-recipe-{self._token}")

    def slots(self) -> int:
        with _cluster_errors():
            return max(1, sum(self._client.nthreads().values()))

    def map(self, function: Callable[..., Result], tasks: Tasks[Key]) -> Iterator[tuple[Key, Result]]:
        waiting = iter(tasks)
        running: dict[Any, Key] = {}
        try:
            with _cluster_errors():
                while True:
                    for key, arguments in itertools.islice(waiting, max(0, 2 * self.slots() - len(running))):
                        running[self._submit(function, arguments)] = key
                    if not running:
                        return
                    for future in self._finished(running):
                        yield running.pop(future), future.result()
        finally:
            for future in running:
                future.release()

    def _submit(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
        task = pickle.dumps((function, arguments))  # opaque, or dask would search the arguments for keys
        return self._client.submit(_on_worker, self._token, self._recipe, task, pure=False)

    def _finished(self, running: Iterable[Any]) -> Iterable[Any]:
        import distributed

        wait: Any = distributed.wait
        while True:
            try:
                with self._client.as_current():
                    done: set[Any] = wait(list(running), PATIENCE_SECONDS, "FIRST_COMPLETED").done
                return done
            except TimeoutError:
                if not self._client.nthreads():
                    message = "The cluster has no workers. The job waits for one."
                    warnings.warn(message, RunWarning, stacklevel=1)


_worker_thread = threading.local()


def _on_worker(token: str, recipe: bytes, task: bytes) -> Any:
    if getattr(_worker_thread, "token", None) != token:
        _worker_thread.context = pickle.loads(recipe)
        _worker_thread.token = token
    function, arguments = pickle.loads(task)
    return function(_worker_thread.context, *arguments)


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
def open_workers(cluster: Any, context: Any) -> Iterator[Workers]:
    """`cluster` is None, a scheduler's address, or a dask client or cluster, which is left open."""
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
            workers = Cluster(cluster if is_client else opened.enter_context(_connect(cluster)), context)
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
