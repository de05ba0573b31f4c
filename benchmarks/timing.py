"""Timing that is fair on a busy machine."""

import time
from collections.abc import Callable
from typing import NamedTuple


class Comparison(NamedTuple):
    work: str
    peer: str
    ours_s: float
    peer_s: float
    must: float | None
    goal: float | None = None
    note: str = ""


def race(*contenders: Callable[[], object], rounds: int = 7) -> list[float]:
    """The best time of each. They take turns, after one run that is left out for compiling."""
    best = [float("inf")] * len(contenders)
    for turn in range(rounds + 1):
        for i, contender in enumerate(contenders):
            began = time.perf_counter()
            contender()
            if turn:
                best[i] = min(best[i], time.perf_counter() - began)
    return best


def repeated(call: Callable[[], object], count: int) -> Callable[[], None]:
    def loop() -> None:
        for _ in range(count):
            call()

    return loop


def loosest(error_at: Callable[[float], float], wanted: float, start: float = 1e-4) -> float:
    """The loosest tolerance, in quarter decades, whose achieved error is at most `wanted`."""
    tolerance = start
    while error_at(tolerance) > wanted:
        tolerance /= 10**0.25
        if tolerance < 1e-18:
            raise RuntimeError(f"an error of {wanted:g} is out of reach")
    return tolerance
