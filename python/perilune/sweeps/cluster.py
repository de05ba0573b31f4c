"""Computes chunks on Dask. No wait here is both silent and endless."""

import math
import os
import queue
import threading
import time
import warnings
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError, Future
from contextlib import contextmanager, suppress
from itertools import islice
from pathlib import Path
from typing import Any

from perilune import checks
from perilune.errors import InputError, PeriluneError, PeriluneWarning
from perilune.files.rows import length
from perilune.sweeps import provenance
from perilune.sweeps.executors import Pieces
from perilune.sweeps.parts import Stored
from perilune.sweeps.sweep import Piece, Sweep
from perilune.sweeps.worker import Message, portable_task, request_for

WAIT_VARIABLE = "PERILUNE_WORKER_WAIT_S"
WORKER_WAIT_S = 30.0  # Enough for workers that are starting, or that a nanny restarts.
NO_WORKER_NOTICE_S = 5.0  # Local workers start sooner, and need no remark.
NO_CHUNK_NOTICE_S = 60.0  # A chunk takes seconds.
CONNECT_S = 10.0
ANSWER_S = 30.0  # A scheduler that is silent for so long is taken as lost.
_POLL_S = 0.25
_CLOSE_S = 2.0


class ClusterError(PeriluneError):
    """The cluster failed. The chunks that it had finished are sound."""


def _chosen_wait_s() -> float | None:
    text = os.environ.get(WAIT_VARIABLE, "").strip()
    if not text:
        return None
    return math.inf if text.lower() == "inf" else checks.number(WAIT_VARIABLE, text, 0)


class _Roster:
    """The workers of the client's own cluster. Dask's `plan` keeps the name of one that has died,
    and so does `requested` if its job had several, so those that came are remembered here."""

    def __init__(self, client: Any) -> None:
        self._cluster = getattr(client, "cluster", None)
        self._came: set[Any] = set()

    def _names(self, which: str) -> set[Any]:
        with suppress(RuntimeError):  # Dask's own thread changed them as they were listed.
            return set(getattr(self._cluster, which, ()))
        return set(getattr(self._cluster, which, ()))

    def update(self) -> None:
        # A cluster that has scaled down gives the same names again.
        self._came = (self._came | self._names("observed")) & self._names("plan")

    def expects_workers(self) -> bool:
        """Whether it has jobs in a queue, or adapts to the load."""
        self.update()
        requested = self._names("requested")
        is_queued = bool(requested - self._came)
        # An adaptive cluster counts a dead worker as one that it has, and may ask for no other.
        has_lost = bool(self._came or self._names("plan") - requested)
        adapts = getattr(getattr(self._cluster, "_adaptive", None), "periodic_callback", None)
        return is_queued or (adapts is not None and not has_lost)


def _say(notice: str) -> None:
    warnings.warn(notice, PeriluneWarning, stacklevel=3)


class _Patience:
    """Says that it waits, at longer and longer intervals, and gives up if no worker comes."""

    def __init__(self, client: Any, address: str) -> None:
        self.roster, self._address, self._chosen_s = _Roster(client), address, _chosen_wait_s()
        self._had_workers = False
        self.restart()

    def restart(self) -> None:
        self._since, self._notices = time.monotonic(), 0

    def check(self, has_workers: bool) -> None:
        if has_workers != self._had_workers:
            self._had_workers = has_workers
            self.restart()
        waited = time.monotonic() - self._since
        if has_workers:
            notice_s = NO_CHUNK_NOTICE_S
            notice = (
                f"no chunk has come from the workers of {self._address} for {waited:.0f} s: they "
                "may be busy or stuck. Still waiting"
            )
        else:
            usual_s = math.inf if self.roster.expects_workers() else WORKER_WAIT_S
            bound_s = usual_s if self._chosen_s is None else self._chosen_s
            if waited >= bound_s:
                raise ClusterError(
                    f"the Dask scheduler at {self._address} has had no worker for {bound_s:g} s: "
                    f"start some, or if they are queued set {WAIT_VARIABLE} to more seconds or inf"
                )
            notice_s = NO_WORKER_NOTICE_S
            limit = "with no limit" if math.isinf(bound_s) else f"for up to {bound_s:g} s"
            notice = (
                f"the Dask scheduler at {self._address} has had no worker for {waited:.0f} s: "
                f"waiting {limit} ({WAIT_VARIABLE} sets the limit)"
            )
        if waited >= notice_s * 10**self._notices:
            self._notices += 1
            _say(notice)


def _close(client: Any) -> None:
    with suppress(Exception):  # It may be half made, or have lost its scheduler.
        client.close(timeout=_CLOSE_S)
    client.status = "closed"  # Or its finalizer tries again at exit, and prints a traceback.


def _new_client(dask: Any, address: str) -> Any:
    """Dask's own timeout leaves out the handshake, which a frozen scheduler never answers."""
    # Made in two steps, so that one whose start fails can still be closed.
    client = dask.Client.__new__(dask.Client)
    started: Future[None] = Future()

    def start() -> None:
        try:
            client.__init__(address, timeout=CONNECT_S, set_as_default=False)
            started.set_result(None)
        except Exception as error:  # Dask raises many kinds for a bad address or another service.
            started.set_exception(error)

    threading.Thread(target=start, daemon=True).start()
    try:
        started.result(CONNECT_S + _POLL_S)
    except Exception as error:
        _close(client)
        cause = str(error) or f"no reply in {CONNECT_S:g} s"
        raise InputError(f"no Dask scheduler answers at {address}: {cause}") from None
    return client


@contextmanager
def _connected(scheduler: object) -> Iterator[Any]:
    try:
        import distributed
    except ImportError:
        raise InputError('a scheduler needs Dask: pip install ".[cluster]"') from None
    if hasattr(scheduler, "submit"):
        yield scheduler
        return
    address = getattr(scheduler, "scheduler_address", scheduler)
    if not isinstance(address, str) or not address.strip():
        raise InputError(f"scheduler must be an address or a Dask Client, not {scheduler!r:.80}")
    client = _new_client(distributed, address)
    try:
        yield client
    finally:
        _close(client)


def _threads(client: Any) -> int:
    if client.status != "running":
        raise ConnectionError(f"the client is {client.status}")
    return int(sum(client.nthreads(callback_timeout=ANSWER_S).values()))


def _reply(future: Any) -> Message | None:
    """None if the chunk was lost with its worker, and is being computed again."""
    from distributed import KilledWorker

    try:
        reply: Message | None = future.result(timeout=ANSWER_S) if future.done() else None
    except TimeoutError:
        return None
    except KilledWorker:
        raise ClusterError(
            "one Dask worker after another died on the same chunk: see their logs, and their "
            "limits on memory and time"
        ) from None
    except (PeriluneError, CancelledError):
        raise
    except Exception as error:
        if future.status != "error":
            raise
        raise ClusterError(f"a Dask worker could not compute a chunk: {error!r}") from error
    return reply


def _accepted(
    sweep: Sweep, index: int, reply: Message, trusted_builds: list[str]
) -> Piece | Stored:
    if "refusal" in reply:
        raise ClusterError(f"the Dask worker at {reply['worker']} {reply['refusal']}")
    if "written" in reply:
        return Stored(reply["cases"], reply["written"], reply["record"])
    if reply["build"] not in trusted_builds:
        if not provenance.same_rows(reply["rows"], sweep.compute(index, 0).rows):
            raise ClusterError(
                f"the Dask worker at {reply['worker']} gives other rows than this machine: it has "
                f"version {reply['build']}, and here is {provenance.build()}"
            )
        if length(reply["rows"]):
            trusted_builds.append(reply["build"])
    return Piece(reply["rows"], reply["cases"], reply["record"])


def _computed(
    sweep: Sweep, indices: Sequence[int], client: Any, patience: _Patience, folder: Path | None
) -> Pieces:
    task, request, remaining = portable_task(), request_for(sweep, folder), iter(indices)
    threads, asked = 0, -math.inf
    running: dict[Any, int] = {}
    finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
    try:
        while True:
            if time.monotonic() - asked >= _POLL_S:  # A batch system's workers come and go.
                threads, asked = _threads(client), time.monotonic()
                patience.roster.update()
            for index in islice(remaining, max(2 * threads + 2 - len(running), 0)):
                future = client.submit(task, request, index, pure=False)
                running[future] = index
                future.add_done_callback(finished.put)
            if not running:
                return
            try:
                future = finished.get(timeout=_POLL_S)
            except queue.Empty:
                patience.check(threads > 0)
                continue
            if (reply := _reply(future)) is None:
                future.add_done_callback(finished.put)
                patience.check(threads > 0)
                continue
            index = running.pop(future)
            yield index, _accepted(sweep, index, reply, request["trusted_builds"])
            patience.restart()
    finally:
        for future in running:
            future.release()


def on_dask(
    sweep: Sweep, indices: Sequence[int], scheduler: object, folder: Path | None = None
) -> Pieces:
    """`scheduler` is an address, or a distributed.Client. Workers that see `folder` write there."""
    if not indices:
        return
    with _connected(scheduler) as client:
        address = getattr(client.scheduler, "address", "a closed client")
        try:
            yield from _computed(sweep, indices, client, _Patience(client, address), folder)
        except PeriluneError:
            raise
        except Exception as error:
            # A client that has lost its scheduler raises whatever its next step runs into.
            if client.status == "running" and not isinstance(error, OSError | CancelledError):
                raise
            raise ClusterError(
                f"lost the Dask scheduler at {address}: it stopped, does not answer, or cancelled "
                "the work"
            ) from error
