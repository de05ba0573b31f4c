"""A TOML file, with messages that give the line and the usual cause."""

import re
import tomllib

from perilune.errors import FileError
from perilune.files.records import Json
from perilune.files.text import MOST_DEPTH, Text

_MOST_CHARACTERS = 2**20
# Each may lack its end, so that no text is scanned twice.
_STRING_OR_COMMENT = re.compile(
    r'"""(?:[^"\\]|\\.|"(?!""))*+"{0,5}|"(?:[^"\\\n]|\\.)*+"?|'
    r"'''(?:[^']|'(?!''))*+'{0,5}|'[^'\n]*+'?|#[^\n]*+",
    re.DOTALL,
)


def _bare_lines(text: Text) -> list[str]:
    """The lines without their strings and comments."""
    return _STRING_OR_COMMENT.sub(lambda s: "\n" * s[0].count("\n"), text.content).split("\n")


def table_of(text: Text) -> dict[str, Json]:
    if len(text.content) > _MOST_CHARACTERS:
        raise text.error(None, "a TOML file is at most 1 MiB")
    # The time that tomllib takes over a dotted key goes as the square of its length.
    for number, line in enumerate(_bare_lines(text), 1):
        if any(key.count(".") > MOST_DEPTH for key in re.split("[=,]", line)):
            raise text.error(number, f"nested more than {MOST_DEPTH} deep")
    try:
        return tomllib.loads(text.content)
    except RecursionError:
        raise text.error(None, f"nested more than {MOST_DEPTH} deep") from None
    except ValueError as error:
        raise _syntax_error(text, str(error)) from None


def _syntax_error(text: Text, cause: str) -> FileError:
    place = re.search(r"\(at line (\d+),", cause)
    number = int(place[1]) if place else text.lines[-1][0]
    line = text.content.split("\n")[number - 1].strip()
    hint = ""
    if re.search("[\u2018\u2019\u201c\u201d]", line):
        hint = '; use plain quotes, as in "text"'
    elif "\\" in line:
        hint = "; put a path with backslashes in 'single quotes'"
    elif cause.startswith(("Invalid value", "Expected newline")):
        hint = '; text and ranges go in "quotes", and numbers have a decimal point and no unit'
    return text.error(None, f"not valid TOML: {cause:.200}, in {line!r:.80}{hint}")
