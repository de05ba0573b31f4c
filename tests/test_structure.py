import re

import perilune
from support import ROOT


def test_only_the_solvers_import_the_core():
    package = ROOT / "python" / "perilune"
    users = {
        path.parent.name
        for path in package.rglob("*.py")
        if re.search(r"import .*\b_core\b|\._core\b", path.read_text())
    }
    assert users == {"solvers"}


def test_every_public_name_is_typed_and_in_the_reference():
    reference, source = (
        (ROOT / "docs" / "python.md").read_text(),
        (ROOT / "python" / "perilune" / "__init__.py").read_text(),
    )
    for name in perilune.__all__:
        assert getattr(perilune, name).__name__ == name
        assert f"{name} as {name}" in source
        assert re.search(rf"`{name}\b", reference), name
