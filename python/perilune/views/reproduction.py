"""The reproduced tables as text and Markdown, and their figures."""

import math
import textwrap
from itertools import groupby
from pathlib import Path

from perilune.errors import FileError
from perilune.files.atomic import replacing
from perilune.studies.reproduction import Reproduction
from perilune.views.cells import Table, cell
from perilune.views.tables import table_text


def _tables(found: Reproduction) -> list[tuple[Table, list[str]]]:
    """Each with the reasons that its rows point to."""
    tables = []
    for title, group in groupby(found.checks, lambda check: check.table):
        checks = list(group)
        reasons = list(dict.fromkeys(check.reason for check in checks if check.reason))
        rows = [
            [
                c.quantity,
                *(
                    cell(value, f".{c.digits}f")
                    for value in (c.published, c.independent, c.computed)
                ),
                cell(
                    round(
                        c.computed - (c.expected if c.published is None else c.published), c.digits
                    )
                    + 0.0,
                    f"+.{c.digits}f",
                ),
                ("guide" if math.isinf(c.tolerance) else "ok" if c.passed else "FAILED")
                + (f" ({reasons.index(c.reason) + 1})" if c.reason else ""),
            ]
            for c in checks
        ]
        headings = ["", "published", "independent", "Perilune", "difference", "check"]
        tables.append(
            (
                Table(title, headings, rows),
                [f"({i}) {reason}" for i, reason in enumerate(reasons, 1)],
            )
        )
    return tables


def _verdict(found: Reproduction) -> str:
    return (
        f"{len(found.checks) - len(found.failures)} of {len(found.checks)} values are as they "
        "should be."
    )


def as_text(found: Reproduction) -> str:
    parts = [
        "\n".join(
            [
                table_text(table),
                *(
                    textwrap.fill(reason, 100, initial_indent="  ", subsequent_indent="      ")
                    for reason in reasons
                ),
            ]
        )
        for table, reasons in _tables(found)
    ]
    return "\n\n".join([*parts, _verdict(found)])


def as_markdown(found: Reproduction) -> str:
    parts = []
    for table, reasons in _tables(found):
        lines = [table.headings, ["---", *["--:"] * 4, "---"], *table.rows]
        parts += [
            f"### {table.title}",
            "\n".join(f"| {' | '.join(line)} |" for line in lines),
            *reasons,
        ]
    return "\n\n".join([*parts, _verdict(found)]) + "\n"


def prepare(folder: Path, overwrite: bool) -> None:
    if folder.exists() and not overwrite and (not folder.is_dir() or any(folder.iterdir())):
        raise FileError(
            f"{folder} exists and is not empty: choose another name, or pass --overwrite"
        )
    folder.mkdir(parents=True, exist_ok=True)


def write(found: Reproduction, folder: Path) -> None:
    with replacing(folder / "tables.md") as scratch:
        scratch.write_text(as_markdown(found), "utf-8")
    for name, result in found.figures.items():
        result.plot(folder / f"{name}.png", overwrite=True)
