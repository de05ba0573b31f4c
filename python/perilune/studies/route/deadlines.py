"""The trade is traced by giving each candidate a deadline of its own, and then trying others."""

from dataclasses import dataclass, field

import numpy as np

from perilune.astro.bodies import DAY
from perilune.checks import Floats
from perilune.search.pareto import regret
from perilune.studies.route.candidates import Candidates
from perilune.studies.route.request import Request

_EARLY_MARKS_DAYS = (2, 3, 4, 5, 7, 10, 15, 20, 25, 30, 40, 50, 60)  # And every fifteenth after.
_HOP_MARKS_DAYS = np.array([0.25, 0.5, 1])
_SHORT_STEP_S = 1.1 * DAY
PRESSED_S = 0.1 * DAY  # A route that arrives so near its deadline is held by it.
_WORTH_MORE_TIME_KM_S = 0.06  # Behind the front.
_WORTH_HURRYING_KM_S = 0.01


def marks(request: Request, is_daily: bool = False) -> Floats:
    """The deadlines that are tried. The last is the request's own."""
    span = (request.deadline + request.descent_s - request.start) / DAY
    days = np.append(_EARLY_MARKS_DAYS, np.arange(75, span, 15))
    days = np.arange(2.0, span - 0.2) if is_daily else days[days < 0.97 * span]
    times = request.start + DAY * days - request.descent_s
    times = times[times > request.start + DAY]
    if request.is_a_hop:
        hours = request.start + DAY * _HOP_MARKS_DAYS[0.97 * span > _HOP_MARKS_DAYS]
        times = np.append(hours[hours < times.min(initial=request.deadline)], times)
    return np.append(times, request.deadline)


def first_deadlines(request: Request, arrivals: Floats) -> Floats:
    every = marks(request)
    return every[np.searchsorted(every[:-1], arrivals - DAY / 4)]


@dataclass
class Deadlines:
    request: Request
    # Seeds, with their deadlines, and for a short step to one, the cost that it began from.
    _tried: set[tuple[int, float, int]] = field(default_factory=set)

    def offspring(self, known: Candidates, is_daily: bool) -> Candidates:
        """Those at their deadline get more time, and the best of those just past one get less."""
        request, arrivals, costs = self.request, known.arrival, known.cost
        pairs = zip(known.seed.tolist(), known.deadline.tolist(), strict=True)
        self._tried |= {(seed, deadline, -1) for seed, deadline in pairs}
        wide = marks(request)
        is_held = known.deadline - arrivals < PRESSED_S
        is_pressed = is_held & (known.deadline < wide[-1])
        pressed = np.flatnonzero(is_pressed & (regret(arrivals, costs) < _WORTH_MORE_TIME_KM_S))
        later = wide[np.searchsorted(wide, known.deadline[pressed], "right")]
        wanted = list(zip(pressed.tolist(), later.tolist(), strict=True))
        for mark in marks(request, is_daily)[:-1].tolist():
            in_time = costs[arrivals <= mark + 1].min(initial=np.inf)
            if is_daily and np.isfinite(in_time):
                # The best by this day may be held by an earlier deadline.
                best = int(np.argmin(np.where(arrivals <= mark + 1, costs, np.inf)))
                wanted += [(best, mark)] * bool(is_held[best] and known.deadline[best] < mark - 1)
            lateness, reach = arrivals - mark, 0.05 * (mark - request.start) + 2 * DAY
            is_worth_it = (lateness > 1) & (lateness < reach)
            late = np.flatnonzero(is_worth_it & (costs < in_time - _WORTH_HURRYING_KM_S))
            if len(late):
                # The cheapest, and the one that seems the cheapest once it is hurried.
                hurried = costs[late] + 0.3 * lateness[late] / reach
                wanted += [(late[np.argmin(each)], mark) for each in (costs[late], hurried)]
        which, due = [], []
        for index, mark in wanted:
            # A short step from a better route may succeed where another of its seed has failed.
            is_a_short_step = is_daily and abs(arrivals[index] - mark) < _SHORT_STEP_S
            source = int(costs[index] // _WORTH_HURRYING_KM_S) if is_a_short_step else -1
            if (trial := (int(known.seed[index]), mark, source)) not in self._tried:
                self._tried.add(trial)
                which.append(index)
                due.append(mark)
        return known.at(np.array(which, np.intp)).due_by(np.array(due))
