"""A sweep with a chunk for each drop-off, whose search is too long to repeat after a crash."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from perilune.files.records import Json, plain
from perilune.files.rows import Chunk, Header, Rows
from perilune.plan.places.drop_offs import DropOff, drop_off_from, drop_off_record
from perilune.sweeps.provenance import NOTES
from perilune.sweeps.sweep import Piece, Sweep

_MOST_ROWS_EACH = 400


def drop_off_facts(found: Mapping[tuple[str, str], DropOff]) -> dict[str, Json]:
    """What the offers' files hold, so that no worker needs those files."""
    return {
        "drop_offs": [
            {"variant": variant, "orbit": drop_off_record(orbit)}
            for (_, variant), orbit in found.items()
        ]
    }


def drop_offs_of(header: Header) -> dict[tuple[str, str], DropOff]:
    """By name and variant. A rideshare keeps the variants in a list of their own."""
    if "variants" in header.facts:
        pairs = zip(header.facts["orbits"], header.facts["variants"], strict=True)
        return {(orbit["name"], variant): drop_off_from(orbit) for orbit, variant in pairs}
    return {
        (record["orbit"]["name"], record["variant"]): drop_off_from(record["orbit"])
        for record in header.facts["drop_offs"]
    }


class DropOffSweep(Sweep):
    """Each row has a record, from which it is flown. The column `numbered` holds its place in the
    header's list of them, whose name is the plural."""

    gains_from_threads = False
    is_a_search = True
    numbered: str

    def _begin(self, header: Header, offers: dict[str, Json]) -> None:
        self.header = replace(header, facts={**header.facts, "offers": plain(offers)})
        self.chunks, self.most_rows = len(offers), _MOST_ROWS_EACH * len(offers)

    def _piece(
        self, rows: list[dict[str, Json]], records: list[Json], cases: int, note: str | None
    ) -> Piece:
        chunk: Chunk = {
            column.name: np.array([row.get(column.name, 0) for row in rows], column.dtype)
            for column in self.header.columns
        }
        return Piece(chunk, cases, {"records": records, "note": note})

    def gathered(self, rows: Rows, records: list[Json]) -> Rows:
        facts = rows.header.facts
        facts = {
            **facts,
            f"{self.numbered}s": [record for each in records for record in each["records"]],
            NOTES: [*(each["note"] for each in records if each["note"]), *facts.get(NOTES, ())],
        }
        numbers = {self.numbered: np.arange(rows.count)}
        return Rows.of(replace(rows.header, facts=facts), [rows.whole() | numbers])
