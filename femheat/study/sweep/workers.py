"""Solving a sweep's points on local processes, an executor or a Dask cluster."""

import multiprocessing
import pickle
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from functools import partial
from multiprocessing.connection import wait
from queue import Empty, SimpleQueue
from types import ModuleType
from typing import Any

import cloudpickle
from threadpoolctl import threadpool_limits

from femheat.errors import InputError, SetupError
from femheat.model.model import Model
from femheat.study.sweep.points import Row
from femheat.study.sweep.table import Outcome, failure, solve_point

Finished = Generator[tuple[int, Outcome], None, None]
# The points in hand at once: enough to keep a cluster busy, without flooding its scheduler.
_IN_FLIGHT = 512
_CONNECT_SECONDS = 10
_PATIENCE_SECONDS = 0.5  # between looks at whether a Dask client still has its scheduler
_SCHEDULER_GONE = "the Dask scheduler stopped answering. Start it again, and repeat the sweep."
_UNSENDABLE = (
    "the model cannot be sent to other processes ({}). A Python function in it must not hold on "
    "to open files or locks, and its modules must be on every worker. Or use a formula, or sweep "
    "in this process."
)


# Sweeps in several threads share the process: its limits on threads, and its main module.
_lock = threading.RLock()
_holders: list[None] = []
_limits = ExitStack()


@contextmanager
def one_thread() -> Iterator[None]:
    """Holds numpy and scipy to one thread, until the last of any overlapping blocks ends."""
    with _lock:
        if not _holders:
            _limits.enter_context(threadpool_limits(1))
        _holders.append(None)
    try:
        yield
    finally:
        with _lock:
            _holders.pop()
            if not _holders:
                _limits.close()


def _packed(value: Any) -> bytes:
    try:
        return bytes(cloudpickle.dumps(value))  # unlike pickle, it can send a lambda
    except (pickle.PicklingError, TypeError, AttributeError) as problem:
        raise InputError(_UNSENDABLE.format(problem)) from None


def _solve_packed(model: bytes, row: bytes) -> Outcome:
    try:
        return solve_point(pickle.loads(model), pickle.loads(row))
    except (ImportError, AttributeError) as problem:
        return failure(_UNSENDABLE.format(problem))


def _serve(connection: Any) -> None:
    """A local worker. It ends when its parent does, however that comes about."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    with one_thread(), suppress(EOFError, ConnectionError):
        model = connection.recv_bytes()
        while True:
            connection.send(_solve_packed(model, connection.recv_bytes()))


@contextmanager
def _main_hidden() -> Iterator[None]:
    """A spawned process would run the user's script again, and with it the sweep."""
    main, sys.modules["__main__"] = sys.modules["__main__"], ModuleType("__main__")
    try:
        yield
    finally:
        sys.modules["__main__"] = main


def on_processes(model: Model, rows: dict[int, Row], count: int) -> Finished:
    """Each process has one point at a time, so one that dies is replaced and loses no other.

    The standard library's pool would break as a whole, and would outlive a parent that is killed.
    """
    context, packed = multiprocessing.get_context("spawn"), _packed(model)
    waiting, retried = deque(rows), set()
    processes: dict[Any, Any] = {}
    busy: dict[Any, int] = {}

    def start() -> Any:
        ours, theirs = context.Pipe()
        process = context.Process(target=_serve, args=(theirs,), daemon=True)
        with _lock, _main_hidden(), theirs:
            process.start()
        processes[ours] = process
        return ours

    def hand_over(connection: Any, *first: bytes) -> None:
        busy[connection] = index = waiting.popleft()
        with suppress(OSError):  # a death shows when the answer is read
            for message in (*first, _packed(rows[index])):
                connection.send_bytes(message)

    def end(connection: Any) -> Any:
        process = processes.pop(connection)
        process.kill()
        process.join()
        connection.close()
        return process.exitcode

    try:
        while waiting or busy:
            for connection in [start() for _ in range(min(count - len(busy), len(waiting)))]:
                hand_over(connection, packed)
            for connection in wait(list(busy)):
                index = busy.pop(connection)
                outcome = _received(connection)
                if outcome is not None:
                    (hand_over if waiting else end)(connection)
                    yield index, outcome
                    continue
                status = end(connection)
                if index in retried:
                    yield index, failure(f"its worker died twice, with exit status {status}.")
                else:
                    retried.add(index)
                    waiting.appendleft(index)
    finally:
        for connection in list(processes):
            end(connection)


def _received(connection: Any) -> Outcome | None:
    try:
        outcome: Outcome = connection.recv()
    except (EOFError, OSError):
        return None
    return outcome


def on_executor(model: Model, rows: dict[int, Row], executor: Any) -> Finished:
    """`executor` has `submit`, as a Dask client has, or is the address of a Dask scheduler."""
    if isinstance(executor, str):
        with _dask_client(executor) as client:
            yield from on_executor(model, rows, client)
        return
    packed: Any = _packed(model)
    submit = executor.submit
    is_dask = hasattr(executor, "scheduler_info")

    def is_gone() -> bool:
        return is_dask and executor.status in ("closing", "closed", "failed")

    if is_dask:
        submit = partial(executor.submit, pure=False)
        # A task sends the model once. Unlike scattered data, it survives the loss of its worker.
        packed = submit(bytes, packed)
    send = partial(submit, _solve_packed, packed)
    lost = {}
    with closing(_gathered(send, rows, _IN_FLIGHT, is_gone)) as results:
        for index, result in results:
            if isinstance(result, Outcome):
                yield index, result
            else:
                lost[index] = rows[index]
    # One at a time, as a point that kills its worker takes those queued behind it along.
    with closing(_gathered(send, lost, 1, is_gone)) as results:
        for index, result in results:
            if not isinstance(result, Outcome):
                result = failure(_SCHEDULER_GONE if is_gone() else result)
            yield index, result


def _gathered(
    send: Callable[[bytes], Any], rows: dict[int, Row], at_once: int, is_gone: Callable[[], bool]
) -> Generator[tuple[int, Outcome | Exception], None, None]:
    waiting = deque(rows)
    running: dict[int, Any] = {}
    done: SimpleQueue[int] = SimpleQueue()
    try:
        while waiting or running:
            try:
                if waiting and len(running) < at_once and done.empty():
                    index = waiting.popleft()
                    running[index] = send(_packed(rows[index]))
                    running[index].add_done_callback(lambda _, index=index: done.put(index))
                    continue
                index = done.get(timeout=_PATIENCE_SECONDS)
                result = running.pop(index).result()
            except Empty:
                if not is_gone():
                    continue
                # A client that has closed calls nobody back.
                yield from ((index, ConnectionError()) for index in (*running, *waiting))
                return
            except Exception as problem:  # each kind of executor has its own ways to fail
                running.pop(index, None)
                result = problem
            yield index, result
    finally:
        for future in running.values():
            with suppress(Exception):
                future.cancel()


def _dask_client(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise SetupError(
            'a Dask cluster needs Dask. In your clone of femheat, run: pip install ".[dask]"'
        ) from None
    connect: Any = Client
    try:
        return connect(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as problem:
        raise InputError(
            f"no Dask scheduler answers at {address!r} ({problem}). "
            "Give its address, such as tcp://127.0.0.1:8786."
        ) from None
