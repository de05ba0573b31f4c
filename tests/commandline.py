"""The command line as a fixture, for the tests and the validation alike."""

import warnings

import pytest

import perilune
from perilune.cli.main import main


@pytest.fixture
def cli(capsys, monkeypatch, tmp_path):
    """The command line in this process, in a scratch folder: (exit status, output, errors)."""
    monkeypatch.chdir(tmp_path)

    def call(*arguments):
        monkeypatch.setattr("sys.argv", ["perilune", *map(str, arguments)])
        with warnings.catch_warnings(), pytest.raises(SystemExit) as stop:
            warnings.simplefilter("always", perilune.PeriluneWarning)
            main()
        return (stop.value.code, *capsys.readouterr())

    return call
