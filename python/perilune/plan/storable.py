"""The parts of a plan as JSON holds them. Each names its kind in words that outlast its class."""

import json
import math
from collections.abc import Mapping
from dataclasses import fields, is_dataclass

import numpy as np

from perilune.errors import InputError
from perilune.files.records import Json

_KINDS: dict[str, type["Storable"]] = {}


class Forces:
    """Those of a plan are left out, as they are chosen anew each time that it is flown."""


class Storable:
    """A frozen dataclass that is declared as `class Part(Base, kind="word")`."""

    def __init_subclass__(cls, kind: str = "") -> None:
        if kind:
            _KINDS[kind] = cls


def _kind_of(part: Storable) -> str:
    for kind, known in _KINDS.items():
        if known is type(part):
            return kind
    raise InputError(f"a plan with a {type(part).__name__} cannot be saved, as that has no kind")


def as_json(value: object) -> Json:
    if isinstance(value, Forces):
        return {"kind": "the plan's forces"}
    if isinstance(value, Storable) and is_dataclass(value):
        kept = (each.name for each in fields(value) if each.metadata.get("stored", True))
        return {"kind": _kind_of(value), **{name: as_json(getattr(value, name)) for name in kept}}
    if isinstance(value, np.ndarray):
        return {"kind": "array", "values": as_json(value.tolist())}
    if isinstance(value, Mapping):
        return {"kind": "table", "values": {key: as_json(each) for key, each in value.items()}}
    if isinstance(value, list | tuple):
        return [as_json(each) for each in value]
    if isinstance(value, float) and not math.isfinite(value):
        return {"kind": "number", "value": str(value)}
    return value.item() if isinstance(value, np.generic) else value


def from_json(record: Json, model: Forces) -> Json:
    """Parts that were one, such as a path with two nodes on it, are one again."""
    made: dict[str, Storable] = {}

    def restored(value: Json) -> Json:
        if isinstance(value, list):
            return tuple(map(restored, value))
        if not isinstance(value, dict):
            return value
        match kind := value["kind"]:
            case "the plan's forces":
                return model
            case "array":
                return np.array(restored(value["values"]), float)
            case "table":
                return {key: restored(each) for key, each in value["values"].items()}
            case "number":
                return float(value["value"])
        if (text := json.dumps(value)) not in made:
            parts = {name: restored(each) for name, each in value.items() if name != "kind"}
            made[text] = _KINDS[kind](**parts)
        return made[text]

    return restored(record)
