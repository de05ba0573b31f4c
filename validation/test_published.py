"""The figures of docs/validation.md that compare Perilune with other people's data."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.linalg import norm

import perilune
from pages import VALIDATION, agree, optimum_scatter, stated, table, text
from perilune.reproduction import reproduce
from perilune.reproduction.tables import as_markdown
from support import data

CATALOG_MU = 1.215058560962404e-2
FAMILIES = {
    "DRO": ("em_dro.csv", {"family": "dro"}),
    "L1 Lyapunov": ("em_l1_lyapunov.csv", {"family": "lyapunov", "point": "L1"}),
    "L2 southern halo": (
        "em_l2_halo_south_api.json",
        {"family": "halo", "point": "L2", "branch": "south"},
    ),
}
ARTEMIS_ARCS = {
    "18 to 20 November, outbound": ("2022-11-18", "2022-11-20"),
    "27 to 30 November, in the DRO": ("2022-11-27", "2022-11-30"),
    "7 to 10 December, inbound": ("2022-12-07", "2022-12-10"),
}


def catalog(file):
    """Jacobi constant, period and stability index, in order of period."""
    path = data(f"catalog/{file}")
    if path.suffix == ".json":
        rows = np.array(json.loads(path.read_text())["data"], float)[:, 6:]
    else:
        rows = pd.read_csv(path).iloc[:, [7, 8, 10]].to_numpy()
    return rows[np.argsort(rows[:, 1])]


@pytest.mark.parametrize("name", FAMILIES)
def test_catalog(name):
    (file, kind), claim = FAMILIES[name], table(VALIDATION, "Family")[name]
    rows = catalog(file)
    tried = rows[sorted({*range(0, len(rows), 4), len(rows) - 1})]
    period_errors, index_errors = [], []
    for jacobi, period, index in tried:
        for asked in ({"jacobi": jacobi}, {"period": period}):
            first = perilune.orbit(**kind, **asked, mu=CATALOG_MU)
            found = min(
                (first, *first.others),
                key=lambda member: abs(member.period - period) + abs(member.jacobi - jacobi),
            )
            period_errors.append(abs(found.period - period))
            index_errors.append(abs(found.stability_index / index - 1))
    assert claim["Rows tried"] == f"{len(tried):,} of {len(rows):,}"
    assert max(period_errors) < float(claim["Error in period is under"])
    assert max(index_errors) < float(claim["Relative error in stability index is under"])


def least_c3(minimum):
    if isinstance(minimum.departure, str):
        return perilune.porkchop(
            "earth", "mars", minimum.departure, arrive=minimum.arrival, ephemeris="analytic"
        ).best.c3_km2_s2
    year = f"{minimum.opportunity}-01-01..{minimum.opportunity + 1}-04-01"
    cells = perilune.porkchop(
        "earth", "mars", year, tof_days="100..500", ephemeris="analytic"
    ).table
    of_its_type = cells[cells.transfer_type == minimum.type] if minimum.type > 0 else cells
    return of_its_type.c3_km2_s2.min()


def test_mars_handbook():
    minima = pd.read_csv(data("published/mars_handbook_energy_minima.csv"))
    minima = minima.dropna(subset="c3_km2_s2")
    errors = abs(minima.c3_km2_s2 - [least_c3(minimum) for minimum in minima.itertuples()])
    assert errors.max() <= stated(VALIDATION, "is met to {} km²/s²")
    counts = stated(VALIDATION, "{} come with dates, and the other {} are searched for")
    assert counts == [minima.departure.notna().sum(), minima.departure.isna().sum()]


@pytest.mark.parametrize("arc", ARTEMIS_ARCS)
def test_artemis(arc):
    (start, end), claim = ARTEMIS_ARCS[arc], table(VALIDATION, "Arc, 2022")[arc]
    path = data("flown/artemis1_as_flown.oem")
    ours = perilune.coast(path, end, start=start).final
    miss = norm(ours.position - perilune.read_state(path, end).position)
    assert f"{miss:.1f}" == claim["Perilune's miss, km"]
    assert f"{miss:.0f}" == claim["Miss of an independent propagation, km"]


def test_the_page_holds_the_tables_that_reproduce_prints():
    found, page = reproduce(), text(VALIDATION)
    assert found.failures == []
    tables = (each.split("### ")[1:] for each in (page, as_markdown(found)))
    for printed, computed in zip(*tables, strict=True):
        agree(printed, computed, optimum_scatter() if printed.startswith("DRO to Mars") else 0.0)


def test_the_footnote_on_the_second_best_sso_case(presets):
    feasible = presets.table.query("orbit == 'sso' and outcome in ('impact', 'flyby')")
    best, second = feasible.nsmallest(2, "dv_km_s").itertuples()
    found = [round(1000 * (second.dv_km_s - best.dv_km_s), 1), round(second.capture_dv_km_s, 2)]
    assert found == stated(VALIDATION, "departs for {} m/s more has a capture of {}")
