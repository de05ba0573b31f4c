import json
import sys
from pathlib import Path

from perilune.cli.options import JSON, OVERWRITE, THREADS, Command
from perilune.declaration import Arguments, Option
from perilune.reproduction import reproduce
from perilune.reproduction.tables import as_text, prepare, write


def _act(values: Arguments) -> None:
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
