"""A route as plain data, from which it can be flown again."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from perilune.astro.time import Epoch
from perilune.files.records import plain
from perilune.flight.orbits import closed_orbit
from perilune.flight.records import ClosedOrbit
from perilune.plan.model import FlightModel
from perilune.plan.nodes import Node, OnPath, Pass, Waypoint
from perilune.plan.paths import Patched
from perilune.plan.plan import Coast, Limit, Measure, Plan, Stay
from perilune.plan.spacecraft import Engine
from perilune.studies.route.wait import Lift, Wait

_KINDS: dict[str, type[Node]] = {"pass": Pass, "waypoint": Waypoint, "on path": OnPath}
_NODE_VALUES = ("place", "time", "body", "arrives", "steering")
_PLAN_VALUES = ("name", "floors_km", "floors_from", "earliest", "lead_out_s", "longest_segment_s")


def _node_record(node: Node) -> dict[str, Any]:
    kind = next(name for name, kind in _KINDS.items() if isinstance(node, kind))
    record = {name: getattr(node, name) for name in (*_NODE_VALUES, "state", "burn", "free")}
    if isinstance(node, OnPath) and isinstance(node.path, Patched) and node.body == "moon":
        record["orbit"] = {"times": node.path.times, "anchors": node.path.anchors}
    return {"kind": kind, **record}


def record_of(plan: Plan, wait: Wait, converged: bool) -> dict[str, Any]:
    """Times are seconds from `epoch_tdb`. A bound that is not there is null."""
    limits = [{**limit._asdict(), "measure": limit.measure.name} for limit in plan.limits]
    return dict(
        plain(
            {
                "epoch_tdb": plan.model.epoch.tdb,
                "separation": {"time": wait.time, "state": wait.state, "until": wait.until},
                "lift": wait.lift and wait.lift._asdict(),
                "nodes": [_node_record(node) for node in plan.nodes],
                "limits": limits,
                "farthest_km": plan.farthest_km,
                "engine": plan.engine and plan.engine._asdict(),
                "converged": converged,
                **{name: getattr(plan, name) for name in _PLAN_VALUES},
            }
        )
    )


def _node(record: dict[str, Any], wait: Wait) -> Node:
    values = {name: record[name] for name in _NODE_VALUES}
    values |= {name: np.array(record[name]) for name in ("state", "burn")}
    values["free"] = tuple(record["free"])
    if (kind := _KINDS[record["kind"]]) is not OnPath:
        return kind(**values)
    path = wait.coast.path
    if orbit := record.get("orbit"):
        path = Patched("moon", "earth", np.array(orbit["times"]), np.array(orbit["anchors"]))
    return OnPath(path=path, **values)


def _limit(record: dict[str, Any]) -> Limit:
    low, high = (
        sign * math.inf if record[end] is None else record[end]
        for end, sign in (("low", -1), ("high", 1))
    )
    return Limit(
        record["name"], Measure[record["measure"]], record["node"], low, high, record["since"]
    )


def plan_of(record: dict[str, Any], model: FlightModel) -> Plan:
    """`model` gives the forces. Its epoch is not used."""
    model = replace(model, epoch=Epoch.from_tdb(record["epoch_tdb"]))
    separation, lift = record["separation"], record["lift"]
    lift = lift and Lift(lift["time"], np.array(lift["burn"]))
    wait = Wait(model, separation["time"], np.array(separation["state"]), separation["until"], lift)
    nodes, stays = tuple(_node(entry, wait) for entry in record["nodes"]), bool(lift)
    return Plan(
        model=model,
        nodes=nodes,
        arcs=(*[Stay()] * stays, *[Coast()] * (len(nodes) - 1 - stays)),
        limits=tuple(map(_limit, record["limits"])),
        farthest_km=record["farthest_km"] or math.inf,
        engine=record["engine"] and Engine(**record["engine"]),
        optimise=False,
        lead_in_s=math.inf,
        **{name: record[name] for name in _PLAN_VALUES},
    )


def orbit_reached(record: dict[str, Any]) -> ClosedOrbit | None:
    """At the middle of the last burn. None for a periodic orbit."""
    last = record["nodes"][-1]
    if _KINDS[last["kind"]] is OnPath:
        return None
    date = Epoch.from_tdb(record["epoch_tdb"] + last["time"])
    return closed_orbit("reached", "moon", date, np.array(last["state"]))
