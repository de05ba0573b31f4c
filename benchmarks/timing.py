"""Timing that is fair on a busy machine."""

import time
from collections.abc import Callable
from typing import NamedTuple


class Comparison(NamedTuple):
    work: str
    peer: str
    ours_s: float
    peer_s: float
    goal: float | None = None
    note: str = ""


def turns(*contenders: Callable[[], object], rounds: int) -> list[list[float]]:
    """The times of each. They take turns, after one run that is left out for compiling."""
    times: list[list[float]] = [[] for _ in contenders]
    for _ in range(rounds + 1):
        for own, contender in zip(times, contenders, strict=True):
            began = time.perf_counter()
            contender()
            own.append(time.perf_counter() - began)
    return [own[1:] for own in times]


def race(*contenders: Callable[[], object], rounds: int = 7) -> list[float]:
    """The best time of each."""
    return [min(times) for times in turns(*contenders, rounds=rounds)]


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
