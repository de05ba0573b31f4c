"""What it costs to store a large sweep, and what a cluster leaves to its client."""

import tempfile
import time
from collections.abc import Iterator
from functools import partial
from typing import Any

import perilune
from benchmarks.timing import Comparison, race
from perilune.studies.rideshare.sweep import _CASES_PER_CHUNK
from perilune.sweeps.best_rows import MOST_CHUNKS

START, DAYS, PIECES = perilune.Epoch("2027-01-01"), 2900, 20
study = partial(perilune.rideshare, ["iss", "geo", "gto", "sso"])


def _stored(days: float, **how: Any) -> Any:
    with tempfile.TemporaryDirectory() as folder:
        return study(START, days=days, out=f"{folder}/sweep.parquet", **how).cases


def to_parquet() -> Iterator[Comparison]:
    def in_memory() -> None:
        days = DAYS / PIECES
        for piece in range(PIECES):
            study(START + piece * days * 86400, days=days, threads=2)

    cases: list[int] = []
    ours_s, peer_s = race(lambda: cases.append(_stored(DAYS, threads=2)), in_memory, rounds=3)
    yield Comparison(
        f"{cases[0]:,} rideshare cases to Parquet, on two threads",
        f"the same cases in memory, in {PIECES} pieces",
        ours_s,
        peer_s,
        0.85,
    )


def client_share() -> Iterator[Comparison]:
    """The client's processor time, which no number of workers shortens, against that of the same
    cases on one thread. The scheduler runs in the client's process, and counts with it."""
    import distributed

    def processor_s(**how: Any) -> float:
        began = time.process_time()
        _stored(DAYS, **how)
        return time.process_time() - began

    cases = _stored(DAYS, keep=1)
    alone = processor_s(threads=1, keep=1)
    with (
        distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        _stored(DAYS / PIECES, scheduler=client)
        for what, keep in (("every row", None), ("the best 1,000 rows", 1000)):
            spent = processor_s(scheduler=client, keep=keep)
            tasks = cases / _CASES_PER_CHUNK["rkn86"]
            # Kept rows come in a bounded number of tasks, however many the cases.
            billion_s = spent * (MOST_CHUNKS / tasks if keep else 1e9 / cases)
            yield Comparison(
                f"The client's time for {cases:,} cases on two workers, keeping {what}",
                "computing them on one thread",
                spent,
                alone,
                1,
                f"{billion_s:.0f} s for a billion cases",
            )
