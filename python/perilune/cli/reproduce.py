import json
import sys
from pathlib import Path
from typing import Any

from perilune.cli.options import JSON, Command
from perilune.declaration import Option
from perilune.inputs.options import OVERWRITE, THREADS
from perilune.reproduction import as_text, prepare, reproduce, write


def _act(values: dict[str, Any]) -> None:
    folder = None if values["out"] is None else Path(values["out"])
    if folder is not None:
        prepare(folder, values["overwrite"])
    found = reproduce(values["only"], values["threads"])
    if folder is not None:
        write(found, folder)
    print(json.dumps(found.summary()) if values["json"] else as_text(found))
    if found.failures:
        sys.exit(1)


REPRODUCE = Command(
    "Compute the tables of the three source studies again, beside the published values.",
    reproduce,
    (
        Option("out", str, "A folder for the tables and figures."),
        Option("only", str, "One study alone: rideshare, dro or mars."),
        THREADS,
        OVERWRITE,
        JSON,
    ),
    _act,
)
