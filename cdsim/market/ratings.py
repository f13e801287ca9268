"""The one rating scale of S&P, Fitch, Moody's and DBRS, for panels, books and tables by rating.

Notches count from 1 (AAA, Aaa) through 10 (BBB-, Baa3) to 21 (C), and 22 is default. A letter
grade without a modifier stands at its middle notch. Marks of watch, outlook and provisional or
unsolicited status do not move a rating.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass

DEFAULT_NOTCH = 22

# Each letter grade's middle notch, its class in Das and Geng (2003, Table 1), and its spellings.
_SCALE = (
    (1, 1, "AAA"),
    (3, 1, "AA"),
    (6, 2, "A"),
    (9, 3, "BBB BAA"),
    (12, 4, "BB BA"),
    (15, 5, "B"),
    (18, 6, "CCC CAA"),
    (20, 6, "CC CA"),
    (21, 6, "C"),
    (DEFAULT_NOTCH, 6, "D SD RD DD DDD DEF DEFAULT DEFAULTS DEFAULTED"),
)
_MIDDLE = {letters: notch for notch, _, spellings in _SCALE for letters in spellings.split()}
_CLASS = {notch: label for notch, label, _ in _SCALE}
_GRADES_WITH_NOTCHES = range(_MIDDLE["AA"], _MIDDLE["CCC"] + 1)
_MODIFIERS = {"+": -1, "1": -1, "H": -1, "HIGH": -1, "-": 1, "3": 1, "L": 1, "LOW": 1}
_RATING = re.compile(
    rf"""(?P<provisional>\(P\)\ ?)?
    (?P<letters>{"|".join(sorted(_MIDDLE, key=len, reverse=True))})
    (?:\ ?(?P<sign>[-+123])|\ ?\(?(?P<word>HIGH|LOW|H|L)\)?)?
    (?P<marks>
      (?:[ .-]?\(?(?:U|PI|SF|PD|EXP|P|E)\)?)?                  # unsolicited, structured and so on
      (?:[ /]{{0,3}}\*[-+]?                                    # on watch
        |[ /(]{{1,3}}(?:STA|POS|NEG|DEV|EVO|WATCH|CREDITWATCH|OUTLOOK|CW|RW|RUR|UR).*)?
    )""",
    re.VERBOSE,
)
_RANGE = re.compile(r"(.+?) ?(?:/|-|\bTO\b) ?([ABC].*)")
_AND_BELOW = re.compile(r"(.+?) ?(?:AND|OR|&) (?:BELOW|LOWER|WORSE)")
_NUMBER = re.compile(r"(?:CLASS ?)?([1-9][0-9]?)(?:[.,]0+)?")
_UNRATED = re.compile(
    r"|N\.?R\.?|WR|WD|N/?A|NAN|NULL|NONE|UNRATED|NOT RATED|WITHDRAW(?:N|ALS?)"
    r"|DISCONTINUED|[-.]+|#.*"
)


@dataclass(frozen=True)
class Rating:
    """A `notch`, the middle notch of its letter `grade`, and whether it carries any mark."""

    notch: int
    grade: int
    marked: bool = False


def parse_rating(text: str) -> Rating | None:
    """An agency's long-term rating; None for anything else, such as `NR`, `A-1+` or `3`."""
    if (found := _RATING.fullmatch(_plain(text))) is None:
        return None
    grade = _MIDDLE[found["letters"]]
    move = _MODIFIERS.get(found["sign"] or found["word"], 0) * (grade in _GRADES_WITH_NOTCHES)
    return Rating(grade + move, grade, bool(found["provisional"] or found["marks"]))


def notch_range(label: str) -> tuple[int, int] | None:
    """The best and worst notch of a table's label: a rating, or a range such as `Caa-C`."""
    if rating := parse_rating(label):
        return rating.notch, rating.notch
    ends = _range_ends(label)
    return (ends[0].notch, ends[1].notch) if ends else None


def entry_for(rating: str, labels: Sequence[str]) -> int | None:
    """The position, among a table's `labels`, of the entry for a rating; None if there is none.

    The first of these rules that finds any label decides, and it must find only one:

    1. the label as written, or else in another case, on the scale or not;
    2. the same notch in any agency's spelling, or the same number: `Baa1` finds `BBB+`;
    3. a range that holds it: `CC` finds `CCC/C`;
    4. its letter grade: `Baa1` finds `BBB`.

    Of a pair such as `BB+/B`, the long-term and the short-term rating, the first counts.
    """
    own, number = leading_rating(rating), class_number(rating)
    rules = [
        [label.strip() == rating.strip() for label in labels],
        [_plain(label) == _plain(rating) for label in labels],
        [number is not None and class_number(label) == number for label in labels],
        *(_scale_rules(own, labels) if own else ()),
    ]
    found = next((rule for rule in rules if any(rule)), [])
    return found.index(True) if sum(found) == 1 else None


def leading_rating(text: str) -> Rating | None:
    """A name's rating, or the first of a pair or range such as `BBB+/A-2` or `Caa-C`."""
    ends = _range_ends(text)
    first = parse_rating(text) or parse_rating(text.partition("/")[0])
    return first or (ends[0] if ends else None)


def rating_class(text: str) -> int | None:
    """The class of a rating in Das and Geng's Table 1, 1 being the best; None if it is no rating.

    A whole number from 1 to 99 is a class already.
    """
    rating = parse_rating(text)
    classes = {_CLASS[end.grade] for end in ([rating] if rating else _range_ends(text) or ())}
    return classes.pop() if len(classes) == 1 else class_number(text)


def class_number(text: str) -> int | None:
    """The number of a label such as `3`, `3.0` or `class 3`, which is on no agency's scale."""
    found = _NUMBER.fullmatch(_plain(text))
    return int(found[1]) if found else None


def says_default(text: str) -> bool:
    """Whether a text, such as `D`, `SD` or `Default`, is a state of default."""
    return notch_range(text) == (DEFAULT_NOTCH, DEFAULT_NOTCH)


def says_unrated(text: str) -> bool:
    """Whether a text, such as `NR` or `WR`, states that there is no rating."""
    return _UNRATED.fullmatch(_plain(text)) is not None


def _scale_rules(own: Rating, labels: Sequence[str]) -> list[list[bool]]:
    ratings = [parse_rating(label) for label in labels]
    ranges = [_range_ends(label) for label in labels]
    notches = [notch_range(label) for label in labels]
    return [
        [rating == Rating(own.notch, own.grade) for rating in ratings],
        [pair == (own.notch, own.notch) for pair in notches],
        [ends is not None and ends[0].notch <= own.notch <= ends[1].notch for ends in ranges],
        [rating == Rating(own.grade, own.grade) for rating in ratings],
        [ends is not None and own.grade in {end.notch for end in ends} for ends in ranges],
    ]


def _range_ends(label: str) -> tuple[Rating, Rating] | None:
    """The better end first."""
    text = _plain(label)
    if found := _AND_BELOW.fullmatch(text):
        text = f"{found[1]}/C"
    if (found := _RANGE.fullmatch(text)) is None:
        return None
    first, second = parse_rating(found[1]), parse_rating(found[2])
    if first is None or second is None:
        return None
    return (first, second) if first.notch <= second.notch else (second, first)


def _plain(text: str) -> str:
    return text.strip().upper().replace("\N{MINUS SIGN}", "-").replace("\N{EN DASH}", "-")
