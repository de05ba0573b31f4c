"""Ephemeris files as text, of conics that SciPy integrates."""

import numpy as np
from scipy.integrate import solve_ivp

from perilune import Epoch
from support import MU_EARTH

START = Epoch("2027-01-01")
LEO = np.array([7000.0, 0, 0, 0, 6.5, 4.0])


def conic(state, seconds, mu=MU_EARTH):
    def rates(t, y):
        return np.append(y[3:], -mu * y[:3] / np.linalg.norm(y[:3]) ** 3)

    options = {"rtol": 1e-12, "atol": 1e-12, "dense_output": True}
    return solve_ivp(rates, (0, np.max(seconds)), state, "DOP853", **options).sol(seconds).T


def oem(seconds, states, extra="", center="EARTH"):
    rows = (
        f"{(START + t).iso('TDB', 6)} {' '.join(map(str, state))}\n"
        for t, state in zip(seconds, states, strict=True)
    )
    return (
        f"CCSDS_OEM_VERS = 2.0\nMETA_START\nOBJECT_NAME = SAT\nCENTER_NAME = {center}\n"
        f"REF_FRAME = ICRF\nTIME_SYSTEM = TDB\n{extra}\nMETA_STOP\n{''.join(rows)}"
    )


def stk(stamps, numbers, header="CoordinateSystem J2000", layout="EphemerisTimePosVel"):
    rows = (f"{t} {' '.join(map(str, row))}\n" for t, row in zip(stamps, numbers, strict=True))
    return (
        f"stk.v.11.0\n# WrittenBy a test\nBEGIN Ephemeris\nNumberOfEphemerisPoints {len(stamps)}\n"
        f"ScenarioEpoch 1 Jan 2027 00:00:00.000000\nCentralBody Earth\n{header}\n\n{layout}\n\n"
        f"{''.join(rows)}\nEND Ephemeris\n"
    )
