"""What a heading of an offer means, however a launch provider words it.

A heading is reduced to a set of standard words, so their order and repetition do not matter:
"Arg. of perigee, ω", "AoP" and "Perigee argument" are all {argument, perigee}.
"""

import difflib
import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from perilune.astro.scales import SCALES
from perilune.files.offer_terms import (
    DIMENSIONS,
    FACTORS,
    FILLER,
    FRAME_OF,
    KEY_OF,
    STANDARD,
    Dimension,
    Key,
)


class Heading(NamedTuple):
    text: str
    key: Key | None = None
    unit: str = ""
    scale: str = ""
    frame: str = ""
    osculating: bool = False
    resembles: tuple[Key, ...] = ()  # What a heading that is not known may have been meant for.


_VOCABULARY = sorted({word for words in KEY_OF for word in words} | {"raan", "argp", "ltan"})
# A column that says how well an element is met, or how it changes, is not that element.
_ABOUT_AN_ELEMENT = re.compile(
    r"±|\+/?-|σ|δ|\b(tol|tolerance|sigma|error|err|accuracy|dispersion|uncertainty|delta|rate|"
    r"drift|max|maximum|minimum)\b|^min\b"
)
_TELLING_WORDS = {
    "node": (Key.RAAN,),
    "local": (Key.RAAN,),
    "argument": (Key.ARGP,),
    "anomaly": (Key.TRUE_ANOMALY,),
    "omega": (Key.RAAN, Key.ARGP),
    "epoch": (Key.EPOCH,),
    "inclination": (Key.INCLINATION,),
}
_REWRITES = [
    (re.compile(pattern), replacement)
    for pattern, replacement in (
        (r"semi[ -]*major|semimajoraxis", "semimajor"),
        (r"\b(lift|drop)[ -]off", r"\1off"),
        (r"\br\.a\.(a\.n\.?)?", lambda match: " raan " if match[1] else " ra "),
        (r"\b(true|mean)[ -]of[ -]date", r"\1ofdate"),
        (r"(?<=.)\bat epoch\b", " "),
        (r"[éè]", "e"),
        (r"earth[ -]fixed", "earthfixed"),
        (r"\b(wgs|eme)[ -](?=\d)", r"\1"),
        (r"\bitrf[ -]?\d+", "itrf"),
        (r"j2000\.0", "j2000"),
        (r"^([hzr]) ([pa])\b", r"\1\2"),
        (r"^v ([xyz])\b", r"v\1"),
        (r"^([aeimwxyz]|v[xyz])0\b", r"\1"),
        (r"\b(k?m2?|ft) (s2?|sec)$", r"\1/\2"),
        (r"\b(big|capital) omega", "raan"),
        (r"\b(small|little) omega", "argp"),
        (r"\biso[ -]?(8601)?\b|yyyy.mm.dd(t|\b)|hh:?mm(:ss(\.s+)?)?", " "),
        (r"(±|\+/-) ?\d[\d.]*", " "),
    )
]
_GREEK = {"Ω": " raan ", "☊": " raan ", "ω": " argp ", "ν": " nu ", "θ": " nu ", "°": " deg "}


def unit_of(text: str) -> str:
    """A unit as it is spelt in FACTORS."""
    plain = unicodedata.normalize("NFKC", text.replace("º", "°").replace("˚", "°")).lower()
    return re.sub(r"[\s.^*·()\[\]]", "", plain.replace("−", "-"))


def is_unit(text: str) -> bool:
    return any(unit_of(text) in units for units in FACTORS.values())


def scale_of(word: str) -> str:
    scale = "UTC" if word.upper() in ("GMT", "Z", "ZULU", "UTCG", "UT") else word.upper()
    return scale if scale in SCALES else ""


def _plain(text: str) -> str:
    text = unicodedata.normalize("NFKC", text[:200].replace("º", "°"))
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])|(?<=[a-z]{3}|.Of)(?=[A-Z])", " ", text)
    for letter, word in _GREEK.items():
        text = text.replace(letter, word)
    text = " ".join(text.lower().replace("_", " ").split())
    for pattern, replacement in _REWRITES:
        text = pattern.sub(replacement, text)
    return text


def frame_of(text: str) -> str:
    """The frame that a cell such as "ECI (J2000)" names, or "" if it is not known."""
    words = set(re.findall(r"[a-z0-9]+", _plain(text)))
    if words - {*FRAME_OF, "earth", "centered", "centred", "frame", "equatorial"}:
        return ""
    return _one_frame({FRAME_OF[word] for word in words if word in FRAME_OF})


def _one_frame(frames: set[str]) -> str:
    for general in ("eci", "icrf" if "ecliptic" in frames else ""):
        frames = frames - {general} or frames
    return next(iter(frames)) if len(frames) == 1 else ""


def _words(text: str) -> list[str]:
    return re.findall(r"[^\W_]+", text)


def _standard(words: list[str]) -> frozenset[str]:
    return frozenset(new for word in words for new in STANDARD.get(word, [word])) - FILLER


def _key(words: list[str]) -> Key | None:
    standard = _standard(words)
    if words == ["ra"]:
        return Key.APOGEE_RADIUS
    if words == ["orbit"]:
        return Key.LABEL
    if key := KEY_OF.get(standard):
        return key
    # "Mean altitude" and "Inclination at separation" are the element itself.
    key = KEY_OF.get(standard - {"separation"}) or KEY_OF.get(standard - {"mean", "separation"})
    return key if key in DIMENSIONS or key in (Key.LTAN, Key.LTDN) else None


def _without_unit(part: str, may_be_all: bool) -> tuple[str, str]:
    """Splits a unit from the end of `part`."""
    starts = [0] * may_be_all + [gap.end() for gap in re.finditer(r"(?<=\S)[ ,/-]+", part)]
    for start in starts:
        unit, rest = unit_of(part[start:]), part[:start]
        is_symbol = unit == "h" and not re.search("period|l", rest.replace("alt", ""))
        is_label = unit in FACTORS[Dimension.RATIO] and start > 0
        if is_unit(unit) and not is_label and (start == 0 or not is_symbol):
            return re.sub(r"\bin\W*$", "", rest) if len(_words(rest)) > 1 else rest, unit
    return re.sub(r"\bin (?=\w+$)", "", part), ""


def _resembled(words: list[str]) -> tuple[Key, ...]:
    def mended(word: str) -> str:
        close = difflib.get_close_matches(word, _VOCABULARY, n=1, cutoff=0.75)
        return close[0] if close and len(word) > 2 and word not in STANDARD else word

    misspelt = _key([mended(word) for word in words[:8]])
    if misspelt and misspelt in DIMENSIONS and misspelt is not Key.PERIOD:
        return (misspelt,)
    standard = _standard(words)
    if {"longitude", "perigee"} <= standard:
        return (Key.ARGP,)
    return tuple(key for word, keys in _TELLING_WORDS.items() if word in standard for key in keys)


@lru_cache(maxsize=1024)
def read_heading(text: str) -> Heading:
    plain = _plain(text)
    if _ABOUT_AN_ELEMENT.search(plain):
        return Heading(text)
    outside, *brackets = re.split(r"[\[({]", plain)
    name, unit = _without_unit(outside.strip(" :*"), may_be_all=False)
    words, aside = _words(name), list[str]()
    for part in (part for bracket in brackets for part in re.split(r"[\])},;]", bracket)):
        rest, found = _without_unit(part.strip().removeprefix("in "), may_be_all=True)
        aside += _words(rest)
        is_symbol = (found == "m" and "anomaly" in _standard(words)) or (
            found == "h" and _key(words) is Key.ALTITUDE
        )
        unit = unit if is_symbol else found or unit
    marks = {word for word in words + aside if scale_of(word) and word != "z"}
    marks |= {word for word in words + aside if word in (*FRAME_OF, "mjd", "jd")}
    scale = next((scale_of(word) for word in sorted(marks) if scale_of(word)), "")
    frame = _one_frame({FRAME_OF[word] for word in marks if word in FRAME_OF})
    day_count = next((word for word in ("mjd", "jd") if word in marks), "")
    osculating = bool({"osc", "osculating"} & {*words, *aside})
    words, aside = ([word for word in group if word not in marks] for group in (words, aside))
    if not words and (scale or day_count):
        words = ["time"]
    key = _key(words + aside) if words else None
    if not key and (key := _key(words)) and aside != ["z"] and _key(aside) is not key:
        unit = " ".join(aside)  # Not known, which its reader will say.
    if unit == "m" and key is Key.MEAN_ANOMALY:
        unit = ""
    if unit == "rad" and key in (Key.PERIGEE, Key.APOGEE):
        key, unit = Key.PERIGEE_RADIUS if key is Key.PERIGEE else Key.APOGEE_RADIUS, ""
    if key is Key.APOGEE_RADIUS and unit in FACTORS[Dimension.ANGLE]:
        return Heading(text, resembles=(Key.RAAN,))
    if key:
        return Heading(text, key, day_count or unit, scale, frame, osculating)
    # A code page with no Greek saves both Ω and ω as a question mark.
    lost_letter = not words and bool(re.match(r"[?\ufffd]", plain))
    return Heading(text, resembles=_TELLING_WORDS["omega"] if lost_letter else _resembled(words))
