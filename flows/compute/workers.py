"""Runs a function over partitions: on this process's threads, or on Dask."""

import logging
import pickle
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from io import BytesIO
from typing import Any, TypeVar

from shelfcast.flows.compute.memory import give_back_memory, reuse_freed_memory
from shelfcast.flows.compute.threads import cores, one_blas_thread
from shelfcast.flows.settings import ComputeSettings
from shelfcast.warehouse.errors import InputError, ShelfcastError, TransientError

Result = TypeVar("Result")
CONNECT_SECONDS = 10  # for the scheduler to answer; also how often a wait checks that it still has workers
WORKER_SECONDS = 120  # for a worker to join a scheduler that has none


class Cluster:
    """The connection to Dask. Once closed it opens anew, so that a step's next attempt starts with a live one."""

    def __init__(self, address: str, threads: int) -> None:
        self.address = address
        self.threads = threads
        self._stack = ExitStack()
        self._client: Any = None
        self.shared: list[object] = []  # see Workers.share
        self._shared_futures: list[Any] = []

    def client(self) -> Any:
        if self._client is None:
            self._client = _connect(self.address, self.threads, self._stack)
        return self._client

    def submit(self, work: Callable[..., Any], job: tuple[Any, ...]) -> Any:
        import dask

        submit = partial(self.client().submit, pure=False)
        # The trees' examples are large. Scattered, as Dask would advise, they would be lost with a worker.
        with dask.config.set({"distributed.admin.large-graph-warning-threshold": "1GB"}):
            for item in self.shared[len(self._shared_futures) :]:
                self._shared_futures.append(submit(pickle.loads, pickle.dumps(item)))
            return submit(_on_worker, _pickled((work, job), self.shared), *self._shared_futures)

    def close(self) -> None:
        self._client = None
        self._shared_futures = []
        with suppress(OSError):
            self._stack.close()


@dataclass(frozen=True)
class Workers:
    pool: ThreadPoolExecutor
    threads: int
    cluster: Cluster | None = None

    def share(self, item: object) -> None:
        """Send this to each worker once, and not with every job that holds it. It must not change afterwards."""
        if self.cluster:
            self.cluster.shared.append(item)

    def here(self, work: Callable[..., Result], jobs: Iterable[tuple[Any, ...]]) -> Iterator[Result]:
        """On the coordinator's threads. Results come in order, and few wait in memory."""
        submit = partial(self.pool.submit, partial(_run_and_free_memory, work))
        return _in_order(jobs, submit=submit, wait=Future.result, ahead=self.threads + 1)

    def map(self, work: Callable[..., Result], jobs: Iterable[tuple[Any, ...]]) -> Iterator[Result]:
        """The same, on Dask if it is configured. Dask runs again what a lost worker held."""
        return self.here(work, jobs) if self.cluster is None else _on_cluster(self.cluster, work, jobs)

    def import_ahead(self, module: str) -> None:
        """On one thread now, so that not all must wait for a slow module later. Its user meets any error."""
        if self.cluster is None:
            self.pool.submit(import_module, module)


def _on_cluster(cluster: Cluster, work: Callable[..., Result], jobs: Iterable[tuple[Any, ...]]) -> Iterator[Result]:
    from distributed import KilledWorker
    from distributed.client import ClosedClientError, FutureCancelledError

    try:
        client = cluster.client()
        if client.status != "running":
            raise ClosedClientError("its connection is closed")
        ahead = 2 * max(sum(client.nthreads().values()), 1)
        yield from _in_order(jobs, submit=partial(cluster.submit, work), wait=partial(_wait, client), ahead=ahead)
    except KilledWorker as error:
        raise ShelfcastError("A partition ended every Dask worker that took it. Lower compute.memory_limit.") from error
    except TransientError:
        cluster.close()
        raise
    except (ClosedClientError, FutureCancelledError, OSError) as error:
        cluster.close()
        raise TransientError(f"The Dask scheduler of compute.dask was lost: {str(error).rstrip('.')}.") from error


def _wait(client: Any, future: Any) -> Any:
    while True:
        try:
            return future.result(timeout=CONNECT_SECONDS)
        except TimeoutError:
            _require_workers(client)


def _pickled(job: object, shared: list[object]) -> bytes:
    """With its place in the list for each `shared` item. Dask does not search bytes for its keys."""
    import cloudpickle

    places = {id(item): place for place, item in enumerate(shared)}

    class Pickler(cloudpickle.Pickler):
        def persistent_id(self, item: object) -> int | None:
            return places.get(id(item))

    Pickler(file := BytesIO()).dump(job)
    return file.getvalue()


def _on_worker(job: bytes, *shared: object) -> Any:
    class Unpickler(pickle.Unpickler):
        def persistent_load(self, place: int) -> object:
            return shared[place]

    one_blas_thread()
    reuse_freed_memory()
    work, arguments = Unpickler(BytesIO(job)).load()
    return _run_and_free_memory(work, arguments)


def _run_and_free_memory(work: Callable[..., Result], arguments: tuple[Any, ...]) -> Result:
    result = work(*arguments)
    give_back_memory()
    return result


def _in_order(
    jobs: Iterable[tuple[Any, ...]], *, submit: Callable[[tuple[Any, ...]], Any], wait: Callable[[Any], Any], ahead: int
) -> Iterator[Any]:
    """The jobs' results. At most `ahead` jobs are submitted beyond the one that is awaited."""
    running: deque[Any] = deque()
    for job in jobs:
        running.append(submit(job))
        if len(running) > ahead:
            yield wait(running.popleft())
    while running:
        yield wait(running.popleft())


@contextmanager
def open_workers(settings: ComputeSettings, partition_bytes: int) -> Iterator[Workers]:
    """As many threads as there are cores, and as half the memory limit holds partitions."""
    threads = max(min(cores(), int(settings.memory_limit) // 2 // max(partition_bytes, 1)), 1)
    reuse_freed_memory()
    with ExitStack() as stack:
        stack.enter_context(one_blas_thread())
        pool = ThreadPoolExecutor(threads)
        stack.callback(pool.shutdown, cancel_futures=True)
        cluster = Cluster(settings.dask, threads) if settings.dask else None
        if cluster:
            stack.callback(cluster.close)
            cluster.client()  # a wrong address fails before any work is done
        yield Workers(pool, threads, cluster)


def _connect(address: str, threads: int, stack: ExitStack) -> Any:
    try:
        from distributed import Client, LocalCluster
    except ImportError:
        raise InputError("compute.dask needs Dask: pip install 'shelfcast[dask]', or remove the key.") from None
    target: Any = address
    if address == "local":
        local = LocalCluster(
            n_workers=threads,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            silence_logs=logging.ERROR,
            memory_limit=0,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        )
        target = stack.enter_context(local)
    try:
        client = stack.enter_context(Client(target, timeout=CONNECT_SECONDS, set_as_default=False))
    except OSError as error:
        raise TransientError(
            f"The Dask scheduler at {address} does not answer. Start it, or correct compute.dask in shelfcast.toml."
        ) from error
    except ValueError as error:
        raise InputError(
            f'compute.dask = "{address}" is neither "local" nor an address like tcp://host:8786.'
        ) from error
    _require_workers(client)
    return client


def _require_workers(client: Any) -> None:
    try:
        client.wait_for_workers(1, timeout=WORKER_SECONDS)
    except TimeoutError:
        raise TransientError("The Dask scheduler has no workers. Start some with `dask worker ADDRESS`.") from None
