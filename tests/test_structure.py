import inspect
import re

import pytest

import perilune
from perilune.registry import STUDIES, study_named
from support import ROOT


def test_only_the_solvers_import_the_core():
    package = ROOT / "python" / "perilune"
    users = {
        path.parent.name
        for path in package.rglob("*.py")
        if re.search(r"import .*\b_core\b|\._core\b", path.read_text())
    }
    assert users == {"solvers"}


def test_every_public_name_is_in_the_reference():
    reference = (ROOT / "docs" / "python.md").read_text()
    for name in perilune.__all__:
        assert getattr(perilune, name).__name__ == name
        assert re.search(rf"`{name}\b", reference), name


def test_nothing_gets_round_the_layers():
    """import-linter sees no import by name, and none that is only for types."""
    for layer in ("flight", "views"):
        for path in (ROOT / "python" / "perilune" / layer).rglob("*.py"):
            assert not re.search(r"perilune\.studies|import_module|resolve_name", path.read_text())


@pytest.mark.parametrize("name", STUDIES)
def test_a_study_declares_each_argument_once(name):
    study = study_named(name)
    declared = sorted(option.name for option in study.options)
    assert declared == sorted(inspect.signature(study.function).parameters)
    for option in study.flying or ():
        assert option.name in inspect.signature(perilune.fly).parameters
