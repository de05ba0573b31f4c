import signal

import pytest
from hypothesis import settings

import perilune
from commandline import cli as cli

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")
# A shell starts a background job with Ctrl-C ignored, and the tests' children would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def presets():
    return perilune.rideshare(["iss", "geo", "gto", "sso"], "2027-01-01")


@pytest.fixture(scope="session")
def departure():
    """A small window about the best departure of 2035."""
    return perilune.depart("dro", "mars", "2035-06-25..2035-07-15", tof_days="180..220")


@pytest.fixture(scope="session")
def flyby_transfer():
    return perilune.transfer(route="flyby")
