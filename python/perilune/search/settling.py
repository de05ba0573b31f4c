"""How settled a search's trade is."""

from collections.abc import Sequence

from perilune.files.records import Json, Row

# A row that the last part of its search still made so much cheaper may have a cheaper one yet.
SETTLED_KM_S = 0.005


def settling(late_gain_km_s: float | None) -> dict[str, Json]:
    """The keys of a row. One of release 14db52e has no such figure."""
    is_settled = None if late_gain_km_s is None else late_gain_km_s < SETTLED_KM_S
    return {"late_gain_km_s": late_gain_km_s, "settled": is_settled}


def mark_of(row: Row) -> str:
    return "?" * (row.get("settled") is False)


def settling_note(rows: Sequence[Row], best: Row) -> list[str]:
    """Nothing, for the rows of a release that did not record it."""
    if not (judged := [row for row in rows if row.get("settled") is not None]):
        return []
    if not (open_rows := [row for row in judged if not row.settled]):
        return ["The trade is settled: the last part of the search made no row cheaper."]
    most = 1000 * max(row.late_gain_km_s for row in open_rows)
    cheapest = "is" if best.get("settled") else "is not"
    verb = "are" if len(open_rows) > 1 else "is"
    return [
        f"Of {len(judged)} rows, {len(open_rows)} {verb} not settled (marked ?): the last part of "
        f"the search still gained up to {most:,.0f} m/s there. The cheapest {cheapest} settled. A "
        "greater --effort may find cheaper ones."
    ]
