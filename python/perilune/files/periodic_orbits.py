"""Periodic orbits as plain data and as rows."""

from collections.abc import Mapping
from dataclasses import asdict, replace

import numpy as np

from perilune.files.records import Json, plain
from perilune.files.rows import Column, Header, Rows
from perilune.threebody.periodic import Orbit
from perilune.threebody.system import System

STATE = ("x", "y", "z", "vx", "vy", "vz")
ORBIT_COLUMNS = tuple(Column(name, "normalised") for name in STATE)


def system_facts(pair: System) -> dict[str, Json]:
    return dict(plain(asdict(pair)))


def system_from(facts: Mapping[str, Json]) -> System:
    length, time, *radii = np.array(
        [facts["length_km"], facts["time_s"], *facts["radii_km"]], float
    ).tolist()
    return System(facts["mu"], length, time, tuple(facts["names"]), (radii[0], radii[1]))


def orbit_facts(found: Orbit) -> dict[str, Json]:
    return {
        "system": system_facts(found.system),
        "state": found.state.tolist(),
        "period": found.period,
        "family": found.family,
        "point": found.point,
        "branch": found.branch,
    }


def orbit_from(facts: Mapping[str, Json]) -> Orbit:
    return Orbit(**{**facts, "system": system_from(facts["system"])})


def orbit_rows(found: Orbit) -> Rows:
    """One period, in 500 steps."""
    t = np.linspace(0, found.period, 501)
    facts = {
        "orbit": orbit_facts(found),
        "others": [orbit_facts(other) for other in found.others],
        "guess": None if found.guess is None else found.guess.tolist(),
    }
    header = Header("orbit", {}, (Column("t", "normalised"), *ORBIT_COLUMNS), facts)
    return Rows.of(header, [{"t": t, **dict(zip(STATE, found.states(t).T, strict=True))}])


def orbit_from_rows(rows: Rows) -> Orbit:
    facts = rows.header.facts
    others = tuple(map(orbit_from, facts["others"]))
    return replace(orbit_from(facts["orbit"]), others=others, guess=facts.get("guess"))
