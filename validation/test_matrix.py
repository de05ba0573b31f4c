"""The rows of the matrix that CI has no time for. `-rP` prints the cells that are refused."""

import pytest

from matrix import cells, requests


@pytest.mark.parametrize("request_", requests.SLOW, ids=lambda request: request.name)
def test_each_cell_is_right_or_refused(request_, cli, tmp_path):
    refused = cells.run_row(cli, request_, tmp_path)
    for column, why in refused.items():
        print(f"{request_.name} --{column}: {why}")
    assert not {"report", "plot", "out"} & set(refused) or not request_.is_an_example
