"""Grows the seeds of one start's search: from its ends, and then from the best routes."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from enum import Enum, auto

import numpy as np

from perilune.search.chains import Chains
from perilune.studies.route.candidates import Candidates
from perilune.studies.route.deadlines import first_deadlines
from perilune.studies.route.problem import Problem
from perilune.studies.route.splices import spliced

_SPLICES = 60
_SOUND_KM_S = 0.01  # A candidate with more doubt has wide defects.


class Brood(Enum):
    DEPARTURES = auto()  # From the start.
    ONWARD = auto()  # From each side of the Moon, where a route meets it.
    SPLICES = auto()  # From two routes.
    ENDINGS = auto()  # From a route that is nudged on its last stretch.


class Nursery(ABC):
    def __init__(self, problem: Problem) -> None:
        self._problem, self._rng = problem, np.random.default_rng(problem.request.seed)
        self._spliced: set[int] = set()
        self.count = 0  # Of the seeds so far.

    @abstractmethod
    def _brood(self, brood: Brood, routes: Candidates) -> Candidates:
        """Any but splices."""

    def _splices(self, routes: Candidates) -> Candidates:
        count = self._problem.request.scaled(_SPLICES)
        return self._numbered(spliced(self._problem, routes, count, self._spliced))

    def grown(self, broods: Sequence[Brood], known: Candidates) -> Candidates:
        sound = known.at(known.doubt < _SOUND_KM_S)
        parts = (
            self._splices(sound) if b is Brood.SPLICES else self._brood(b, sound) for b in broods
        )
        return Candidates.joined([Candidates.none(), *parts])

    def _numbered(self, chains: Chains) -> Candidates:
        numbers = self.count + np.arange(len(chains))
        self.count += len(chains)
        arrivals = chains.nodes["time"][chains.lasts]
        return Candidates.of(chains, first_deadlines(self._problem.request, arrivals), numbers)
