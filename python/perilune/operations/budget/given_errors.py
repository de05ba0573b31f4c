"""The errors that a user gives: as a table of sigmas, or as the covariance of an OPM."""

import os
from collections.abc import Mapping

from perilune import checks
from perilune.declaration import Raw
from perilune.errors import InputError
from perilune.files.contents import Covariance
from perilune.files.reading import read_covariance, read_opm
from perilune.files.text import read_text
from perilune.files.toml import table_of
from perilune.operations.budget.errors import LARGEST_SIGMA, Errors


def sigmas_of(table: Mapping[str, Raw]) -> dict[str, float]:
    found = {}
    for key, value in table.items():
        name = checks.choice("a key of errors", str(key).replace("-", "_"), Errors._fields)
        if name in found:
            raise InputError(f"errors gives {name} twice")
        if isinstance(value, bool):
            raise InputError(f"{name} must be a number, not {value}")
        found[name] = checks.number(name, value, 0, LARGEST_SIGMA)
    return found


def _from_file(path: Raw) -> dict[str, float] | Covariance:
    if read_opm(path):
        if covariance := read_covariance(path):
            return covariance
        raise InputError(f"errors names {os.fspath(path)}, which has no covariance")
    text = read_text(path)
    whole = table_of(text)
    table = next((value for key, value in whole.items() if key.lower() == "errors"), whole)
    with text.at(None):
        if table is not whole and len(whole) > 1 and "command" not in whole:
            stray = next(key for key in whole if key.lower() != "errors")
            raise InputError(f"{stray!r:.80} stands outside the [errors] table")
        if not isinstance(table, dict) or not table:
            raise InputError("it has no table of errors, as in navigation_km = 2")
        return sigmas_of(table)


def given_errors(errors: Raw) -> dict[str, float] | Covariance:

    if isinstance(errors, Mapping):
        return sigmas_of(errors)
    if not isinstance(errors, str | os.PathLike):
        raise InputError(f"errors must be a mapping of sigmas or a file, not {errors!r:.80}")
    return _from_file(errors)
