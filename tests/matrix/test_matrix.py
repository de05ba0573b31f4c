"""Every study against every output. The rest of the rows are in validation/test_matrix.py."""

import re

import pytest

from matrix import cells, limits, requests
from perilune.cli.study import command_of
from perilune.registry import STUDIES, study_named


@pytest.mark.parametrize("request_", requests.QUICK, ids=lambda request: request.name)
def test_each_cell_is_right_or_refused(request_, cli, tmp_path):
    refused = cells.run_row(cli, request_, tmp_path)
    assert not {"report", "plot", "out"} & set(refused) or not request_.is_an_example


@pytest.mark.parametrize("name", STUDIES)
def test_every_option_is_in_some_row(name):
    """Else give it a default, or show it in one of the study's examples."""
    command = command_of(study_named(name))
    left_out = [o for o in requests.options_to_try(name) if not requests.variations(command, o)]
    assert study_named(name).examples
    assert [option.spelling for option in left_out] == []


@pytest.mark.parametrize("name", STUDIES)
def test_every_limit_has_a_check(name):
    names = {option.name for option in command_of(study_named(name)).options}
    bounds = {name for name in names if re.match(r"(max|min|within)_|.*_floor_km", name)}
    assert bounds <= limits.LIMITS.keys() | limits.OF_THE_SEARCH | limits.OF_A_LANDER
