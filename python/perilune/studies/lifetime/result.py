"""How long each lunar orbit lasted."""

import numpy as np

from perilune.checks import Floats
from perilune.files.records import Json
from perilune.files.rows import Chunk
from perilune.operations.lifetime import OUTCOMES, Outcome
from perilune.results.result import Gridded
from perilune.studies.lifetime.options import LifetimeInputs


class Fates(Gridded[LifetimeInputs]):
    _INPUTS = LifetimeInputs

    def _cost(self, chunk: Chunk) -> Floats:
        lasted = chunk["outcome"] == Outcome.IN_ORBIT
        cost = -chunk["days"] - np.where(lasted, chunk["least_perilune_km"], 0)
        return np.where(chunk["outcome"] == Outcome.FAILED, np.nan, cost)

    @property
    def outcomes(self) -> dict[str, int]:
        """How many orbits had each outcome."""
        counts = np.bincount(self._rows.whole()["outcome"], minlength=len(OUTCOMES))
        return dict(zip(OUTCOMES, counts.tolist(), strict=True))

    @property
    def frozen_inclinations_deg(self) -> tuple[float, ...]:
        """Those of a map at which orbits last longer, or stay higher, than on either side."""
        return tuple(self._header.facts["frozen_inclinations_deg"])

    def summary(self) -> dict[str, Json]:
        return super().summary() | {
            "start": self._header.facts["start"],
            "outcomes": self.outcomes,
            "frozen_inclinations_deg": list(self.frozen_inclinations_deg),
        }
