"""The reproduced tables as text and Markdown, and their figures."""

import textwrap
from itertools import groupby
from pathlib import Path

from perilune.errors import FileError
from perilune.files.atomic import replacing
from perilune.reproduction.comparison import Comparison, Reproduction
from perilune.views.cells import Table, cell
from perilune.views.tables import table_text

_HEADINGS = ["", "published", "independent", "Perilune", "difference", "check"]


def _cells(row: Comparison, reasons: list[str]) -> list[str]:
    values = (row.published, row.independent, row.computed)
    reference = row.expected if row.published is None else row.published
    difference = round(row.computed - reference, row.digits) + 0.0  # Never -0.
    outcome = "ok" if row.passed else "FAILED"
    footnote = f" ({reasons.index(row.reason) + 1})" if row.reason else ""
    return [
        row.quantity,
        *(cell(value, f".{row.digits}f") for value in values),
        cell(difference, f"+.{row.digits}f"),
        (outcome if row.counted else row.role.value) + footnote,
    ]


def _tables(found: Reproduction) -> list[tuple[Table, list[str]]]:
    """Each with the reasons that its rows point to."""
    tables = []
    for title, group in groupby(found.comparisons, lambda row: row.table):
        rows = list(group)
        reasons = list(dict.fromkeys(row.reason for row in rows if row.reason))
        footnotes = [f"({i}) {reason}" for i, reason in enumerate(reasons, 1)]
        tables.append((Table(title, _HEADINGS, [_cells(row, reasons) for row in rows]), footnotes))
    return tables


def _verdict(found: Reproduction) -> str:
    count = len(found.checks)
    verdict = f"{count - len(found.failures)} of {count} checks pass."
    if others := len(found.comparisons) - count:
        verdict += f" The other {others} values are guides or fitted, and are not counted."
    return verdict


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
