"""Offers with known references, and a check of a route that trusts only its exported file."""

import numpy as np
import pytest
from numpy.linalg import norm

import perilune
from exports import barycentric, check_export

EARTH_KM, MOON_KM = 6378.137, 1737.4
GTO = "perigee_km=250,apogee_km=35786,inclination_deg=27,raan_deg=0,argp_deg=180,true_anomaly_deg=0"
# A small relay satellite, for a GTO on 2029-03-01.
RELAY = {"within_days": 30, "checkout_days": 2, "thrust_n": 22, "mass_kg": 180, "isp_s": 220}
RELAY |= {"capture_km": 750, "capture_apoapsis_km": 8050, "inclination_deg": 57}


def gto(inclination_deg, node_deg, date="2028-03-01"):
    return {
        "name": f"{inclination_deg}° at {node_deg}°",
        "epoch": date,
        "perigee_km": 250,
        "apogee_km": 35786,
        "inclination_deg": inclination_deg,
        "raan_deg": node_deg,
        "argp_deg": 180 if inclination_deg == 27 else 178,
        "true_anomaly_deg": 0,
    }


def exported(path):
    """The times and states of an OEM about the Earth."""
    lines = [line.split() for line in path.read_text().splitlines() if line[:1].isdigit()]
    dates = np.array([line[0] for line in lines], "datetime64[us]")
    seconds = (dates - np.datetime64("2000-01-01T12")) / np.timedelta64(1, "s")
    return seconds, np.array([line[1:] for line in lines], float)


def check_route(study, row, tmp_path):
    """SciPy follows each segment, the only jumps are the listed burns, and every limit is kept."""
    inputs, offer = study.inputs, study.summary()["orbits"][row.orbit]
    flight = perilune.fly(study, row)
    assert flight.dv_km_s == pytest.approx(row.dv_km_s, abs=1e-6)
    assert sum(burn.dv_km_s for burn in row.burns) == pytest.approx(row.dv_km_s)
    (tmp_path / "flight.oem").unlink(missing_ok=True)
    check_export(flight, tmp_path)

    tdb, states = exported(tmp_path / "flight.oem")
    start, separation = perilune.Epoch(inputs["start"]), perilune.Epoch(offer["elements"]["epoch"])
    assert tdb[0] == pytest.approx(separation.tdb, abs=1e-3)
    dropped = perilune.Elements.from_state(perilune.State(separation, states[0]))
    assert dropped.inclination_deg == pytest.approx(offer["elements"]["inclination_deg"], abs=1e-5)
    assert (dropped.raan_deg - row.raan_deg + 180) % 360 == pytest.approx(180, abs=1e-4)

    first, last = flight.burns[0], flight.burns[-1]
    arrival = last.date + last.get("duration_s", 0)
    assert first.date >= max(start, separation + inputs["checkout_days"] * 86400)
    assert (arrival - start) / 86400 == pytest.approx(row.days, abs=1e-6)
    assert row.days <= inputs["within_days"]
    assert len(flight.burns) <= (inputs["max_burns"] or np.inf)
    assert max(b.get("duration_s", 0) for b in flight.burns) <= (inputs["max_burn_s"] or np.inf)
    assert norm(states[:, :3], axis=1).max() <= (inputs["max_distance_km"] or np.inf)
    # A floor above the drop-off's own perigee can hold only once that has been lifted.
    lifted = offer["earth_floor_km"] > offer["elements"]["perigee_km"]
    guarded = (tdb >= (first.date.tdb if lifted else tdb[0])) & (tdb <= arrival.tdb)
    lunar = states - (barycentric("moon", tdb) - barycentric("earth", tdb))
    assert norm(states[guarded, :3], axis=1).min() - EARTH_KM >= offer["earth_floor_km"] - 0.02
    assert norm(lunar[guarded, :3], axis=1).min() - MOON_KM >= offer["moon_floor_km"] - 0.02
    if inputs["to"] == "moon":
        low = inputs["capture_km"] or 100
        final = perilune.Elements.from_state(flight.state(arrival, "moon"))
        size = final.semi_major_axis_km
        heights = size * (1 + np.array([-1, 1]) * final.eccentricity) - MOON_KM
        np.testing.assert_allclose(heights, [low, inputs["capture_apoapsis_km"] or low], atol=0.05)
    return flight
