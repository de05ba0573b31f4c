"""One offer of a ride, typed as KEY=VALUE or from a row of a table."""

import re
import warnings
from collections.abc import Iterable, Sequence

import numpy as np

from perilune import checks
from perilune.astro.frames import State
from perilune.astro.time import Epoch
from perilune.errors import InputError, PeriluneWarning
from perilune.files.contents import Offer, OfferedState, Samples, Track, check_plausible
from perilune.files.headings import Heading, read_heading
from perilune.files.offer_cells import Cell, Cells
from perilune.files.offer_elements import SIZES, elements_of
from perilune.files.offer_terms import STATE, Key
from perilune.files.text import Text, printable

_NOT_TYPED = (Key.LABEL, Key.DATE, Key.APSIDES, Key.OMEGA, Key.NODE_LONGITUDE, *STATE)
_TYPED_KEYS = [str(key) for key in Key if key not in _NOT_TYPED]


def with_omegas_told_apart(headings: Sequence[Heading]) -> list[Heading]:
    """An "Omega" is the node or the perigee, as its capital or the other headings show."""
    omegas = [heading for heading in headings if heading.key is Key.OMEGA]
    keys = {heading.key for heading in headings}
    has_node = bool(keys & {Key.RAAN, Key.LTAN, Key.LTDN, Key.NODE_LONGITUDE})
    small = [heading for heading in omegas if "omega" in heading.text]
    if len(omegas) == 2 and len(small) == 1:
        meant = {heading: Key.ARGP if heading in small else Key.RAAN for heading in omegas}
    elif len(omegas) == 1 and has_node != (Key.ARGP in keys):
        meant = {omegas[0]: Key.ARGP if has_node else Key.RAAN}
    elif omegas:
        raise InputError(
            f"{omegas[0].text!r} is ambiguous: call it raan for the node, or argp for the perigee"
        )
    else:
        meant = {}
    return [heading._replace(key=meant.get(heading, heading.key)) for heading in headings]


def _with_apsides_split(cells: Iterable[Cell]) -> list[Cell]:
    """A cell such as "250 x 35786" is a perigee and an apogee."""
    split = []
    for heading, text in cells:
        parts = re.split(r"[x×/]", text.lower())
        if heading.key in (Key.APSIDES, Key.ALTITUDE) and len(parts) == 2:
            split += [
                Cell(heading._replace(key=key), part.strip())
                for key, part in zip((Key.PERIGEE, Key.APOGEE), parts, strict=True)
            ]
        else:
            split.append(Cell(heading, text))
    return split


def _name(cells: Cells, otherwise: str) -> str:
    key = next((key for key in (Key.NAME, Key.LABEL) if key in cells), None)
    return printable(cells.take(key).text) if key else otherwise


def _check_center(cells: Cells) -> None:
    if Key.CENTER in cells and (center := cells.take(Key.CENTER).text).lower() != "earth":
        raise InputError(f"an offer is an orbit about the Earth, not {center!r:.40}")


def _notes(cells: Cells) -> tuple[str, ...]:
    unused = dict.fromkeys(
        repr(printable(heading.text)) if heading.text else f"{printable(text)!r} with no heading"
        for heading, text in cells.unused
    )
    return (*([f"passed over {', '.join(unused)}"] if unused else []), *cells.notes)


def _state(cells: Cells, epoch: Epoch | None) -> State:
    if missing := [key for key in STATE if key not in cells]:
        raise InputError(f"the state lacks {', '.join(missing)}")
    if epoch is None:
        raise InputError("a position and velocity need an epoch")
    frame = cells.frame(STATE)
    if not frame:
        raise InputError(
            "the state may be Earth-fixed or inertial: add a column 'Frame', with ECEF, J2000, "
            "TEME, TOD or MOD"
        )
    if frame == "itrf":
        cells.notes.append(
            "the Earth-fixed state is turned to ICRF with UT1 as UTC and no polar motion, and its "
            "velocity is taken as relative to the turning Earth"
        )
    return State(epoch, [cells.number(key) for key in STATE], frame=frame)


def _track(name: str, state: State, cells: Cells) -> Track:
    tdb = state.epoch.tdb
    samples = Samples("earth", np.array([tdb]), state.to("icrf").vector[None], (tdb, tdb))
    return OfferedState(name, (samples,), _notes(cells))


def row_offer(
    text: Text, line: int, row: Iterable[Cell], unnamed: str, near: Epoch | None
) -> Offer | Track:
    """Mean elements make an Offer. A true state, or osculating elements, make a Track."""
    with text.at(line):
        cells = Cells(_with_apsides_split(row))
        name, epoch = _name(cells, unnamed), cells.epoch()
        if name.lower() in ("total", "totals", "sum"):
            raise InputError("a row of totals is no orbit: remove it")
        _check_center(cells)
        has_elements = Key.INCLINATION in cells and any(key in cells for key in SIZES)
        if not has_elements and any(key in cells for key in STATE):
            state = _state(cells, epoch)
            check_plausible(text, [line], "earth", state.vector[None])
            return _track(name, state, cells)
        elements = elements_of(cells, epoch, near)
        if any(cell.heading.osculating for cell in cells.all):
            if epoch:
                return _track(name, elements.to_state(epoch), cells)
            cells.notes.append("with no epoch, took the osculating elements as mean ones")
        if near and not epoch:
            cells.notes.append(f"took the epoch as {near} UTC")
        return Offer(name, elements, epoch, _notes(cells))


def typed_offer(text: str, near: Epoch | None = None) -> Offer:
    """From KEY=VALUE,... A local time of the node with no epoch is taken at `near`."""
    headings, values = list[Heading](), []
    for item in text.split(","):
        word, equals, value = (part.strip() for part in item.partition("="))
        heading = read_heading(word)
        repeated = heading.key is not Key.OMEGA and heading.key in (h.key for h in headings)
        if not (equals and value) or repeated:
            raise InputError(
                "elements are KEY=VALUE, each once, with commas and no spaces between; not "
                f"{item!r}"
            )
        if word.lower().endswith("_au"):
            raise InputError(
                f"{word} gives an orbit about the Sun, and one about the Earth is wanted; "
                "porkchop, depart and tour take it as a target"
            )
        if heading.key is None or heading.key in STATE:
            raise InputError(
                f"unknown element {word.lower()!r}{checks.suggestion(word.lower(), _TYPED_KEYS)}; "
                f"there are {', '.join(_TYPED_KEYS)}"
            )
        headings.append(heading)
        values.append(value)
    cells = Cells(_with_apsides_split(map(Cell, with_omegas_told_apart(headings), values)))
    name, epoch = _name(cells, "elements"), cells.epoch()
    _check_center(cells)
    elements = elements_of(cells, epoch, near)
    if any(heading.osculating for heading in headings):
        cells.notes.append("took the osculating elements as mean ones: give a State to keep them")
    if notes := _notes(cells):
        warnings.warn(f"{printable(text)}: {'; '.join(notes)}", PeriluneWarning, stacklevel=3)
    return Offer(name, elements, epoch)
