"""Tours as rows, and a row as a tour again. A row holds all that it takes to fly it."""

import math
from collections.abc import Mapping

import numpy as np

from perilune.astro.bodies import BODIES, DAY
from perilune.astro.orientation import direction_angles_deg, norm
from perilune.astro.scales import dates_of_tdb
from perilune.astro.time import Epoch
from perilune.checks import Floats
from perilune.files.records import Json, Row
from perilune.files.rows import Chunk, Column, date_column, label_column
from perilune.solvers.kepler import kepler
from perilune.studies.tour.costs import Costs, periapsis_for, periapsis_gain, turn_between
from perilune.studies.tour.itinerary import Itinerary
from perilune.studies.tour.model import Cruises, Tours, bill, flown
from perilune.studies.tour.setting import ENTRY_KM

_FIGURES = (
    Column("days", "days"),
    Column("years", "years"),
    Column("c3_km2_s2", "km2/s2"),
    Column("declination_deg", "deg"),
    *(
        Column(f"{part}_dv_km_s", "km/s")
        for part in ("departure", "deep_space", "flyby", "stay", "arrival")
    ),
    Column("dv_km_s", "km/s"),
    Column("vinf_arrival_km_s", "km/s"),
    Column("entry_km_s", "km/s"),
)
_OF_A_LEG = {"days": "days", "burn_share": "", **{f"vinf_{axis}": "km/s" for axis in "xyz"}}


def columns(labels: list[str], legs: int) -> tuple[Column, ...]:
    each = (
        Column(f"leg{n}_{name}", unit)
        for n in range(1, legs + 1)
        for name, unit in _OF_A_LEG.items()
    )
    return (
        label_column("sequence", labels),
        date_column("departure"),
        date_column("arrival"),
        *_FIGURES,
        *each,
    )


def as_rows(itinerary: Itinerary, costs: Costs, tours: Tours) -> Chunk:
    """Without the sequence, or the legs that it lacks."""
    cruises = flown(itinerary, tours)
    owed, days, home = (
        bill(itinerary, costs, cruises),
        np.ptp(tours.dates, axis=1),
        itinerary.stops[-1],
    )
    speed = norm(cruises.arriving[:, -1])
    escape = 2 * home.gm / (BODIES[home.name].radius_km + ENTRY_KM) if home.gm else math.nan
    rows = {
        "departure": dates_of_tdb(tours.dates[:, 0] * DAY),
        "arrival": dates_of_tdb(tours.dates[:, -1] * DAY),
        "days": days,
        "years": days / 365.25,
        "c3_km2_s2": norm(cruises.leaving[:, 0]) ** 2,
        "declination_deg": direction_angles_deg(cruises.leaving[:, 0])[1],
        "departure_dv_km_s": owed.departure,
        "deep_space_dv_km_s": owed.deep_space.sum(axis=1),
        "flyby_dv_km_s": owed.flyby_dv,
        "stay_dv_km_s": owed.stay,
        "arrival_dv_km_s": owed.arrival,
        "dv_km_s": owed.dv,
        "vinf_arrival_km_s": speed,
        "entry_km_s": np.sqrt(speed**2 + escape),
    }
    for leg, lengths in enumerate(np.diff(tours.dates).T, 1):
        rows[f"leg{leg}_days"] = lengths
    for cruise, leg in enumerate(itinerary.cruises):
        rows[f"leg{leg + 1}_burn_share"] = tours.shares[:, cruise]
        for axis, values in zip("xyz", cruises.leaving[:, cruise].T, strict=True):
            rows[f"leg{leg + 1}_vinf_{axis}"] = values
    return rows


def as_tour(itinerary: Itinerary, row: Mapping[str, Json]) -> tuple[Tours, Cruises]:
    lengths = [row[f"leg{leg}_days"] for leg in range(1, len(itinerary.stops))]
    dates = row["departure"].tdb / DAY + np.append(0, np.cumsum(lengths))
    legs = [leg + 1 for leg in itinerary.cruises]
    leaving = np.array([[row[f"leg{leg}_vinf_{axis}"] for axis in "xyz"] for leg in legs])
    shares = np.array([row[f"leg{leg}_burn_share"] for leg in legs])
    tour = Tours(dates, leaving, shares, np.zeros(len(legs), np.intp))
    if itinerary.burn_shares:
        return tour, flown(itinerary, tour)
    bodies, flying = places(itinerary, dates), np.array(itinerary.cruises)
    start = bodies[flying] + np.pad(leaving, ((0, 0), (3, 0)))
    end = kepler(start, np.diff(dates)[flying] * DAY, itinerary.sun_gm, threads=1)
    return tour, Cruises(leaving, (end - bodies[flying + 1])[:, 3:], start, 0 * leaving)


def places(itinerary: Itinerary, dates: Floats) -> Floats:
    return np.array([stop.states(date) for stop, date in zip(itinerary.stops, dates, strict=True)])


def date_of(days: float) -> Epoch:
    return Epoch.from_tdb(days * DAY)


def flybys(itinerary: Itinerary, tour: Tours, cruises: Cruises) -> tuple[Row, ...]:
    found = []
    for index in itinerary.flybys:
        stop, after = itinerary.stops[index], itinerary.cruises.index(index)
        arriving, leaving = cruises.arriving[after - 1], cruises.leaving[after]
        speeds, turn = (norm(arriving), norm(leaving)), turn_between(arriving, leaving)
        radius = periapsis_for(turn, *speeds, stop.gm)
        figures = {
            "body": stop.name,
            "date": date_of(tour.dates[index]),
            "height_km": float(radius) - BODIES[stop.name].radius_km,
            "vinf_in_km_s": float(speeds[0]),
            "vinf_out_km_s": float(speeds[1]),
            "turn_deg": math.degrees(turn),
            "dv_km_s": abs(float(periapsis_gain(radius, *speeds, stop.gm))),
        }
        found.append(Row(figures))
    return tuple(found)


def burn_dates(itinerary: Itinerary, tour: Tours) -> Floats:
    legs = np.array(itinerary.cruises)
    return np.asarray(tour.dates[legs] + tour.shares * np.diff(tour.dates)[legs])


def burns(
    itinerary: Itinerary, costs: Costs, tour: Tours, cruises: Cruises, row: Mapping[str, Json]
) -> tuple[Row, ...]:
    """Those of at least a mm/s, in order."""
    found = [
        ("departure", tour.dates[0], row["departure_dv_km_s"]),
        ("capture", tour.dates[-1], row["arrival_dv_km_s"]),
    ]
    found += zip(
        ["deep space"] * len(tour.shares),
        burn_dates(itinerary, tour),
        norm(cruises.burns),
        strict=True,
    )
    found += [
        (f"{f.body} flyby", f.date.tdb / DAY, f.dv_km_s) for f in flybys(itinerary, tour, cruises)
    ]
    if (stay := itinerary.stay) is not None:
        name = itinerary.stops[stay].name
        found.append(
            (f"{name} capture", tour.dates[stay], costs.stay_dv(norm(cruises.arriving[stay - 1])))
        )
        found.append(
            (f"{name} departure", tour.dates[stay + 1], costs.stay_dv(norm(cruises.leaving[stay])))
        )
    kept = sorted((entry for entry in found if entry[2] >= 1e-6), key=lambda entry: entry[1])
    return tuple(
        Row({"place": place, "date": date_of(day), "dv_km_s": float(dv)}) for place, day, dv in kept
    )
