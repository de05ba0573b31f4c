import pytest

import perilune
from commandline import cli as cli


@pytest.fixture(scope="session")
def presets():
    return perilune.rideshare(["iss", "geo", "gto", "sso"], "2027-01-01")
