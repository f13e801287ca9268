"""Agency ratings as the six classes of Das and Geng (2003), Table 1."""

import re

_CLASSES = {
    "AAA": 1, "AA": 1,
    "A": 2,
    "BBB": 3, "BAA": 3,
    "BB": 4, "BA": 4,
    "B": 5,
    "CCC": 6, "CAA": 6, "CC": 6, "CA": 6, "C": 6, "D": 6, "SD": 6, "RD": 6, "DD": 6, "DDD": 6,
}  # fmt: skip
_RATING = re.compile(
    rf"""(?:\(P\)\ ?)?                                   # provisional
    (?P<letters>{"|".join(sorted(_CLASSES, key=len, reverse=True))})
    (?:\ ?[-+123]|\ ?\(?(?:HIGH|LOW|H|L)\)?)?            # the notch
    (?:\ ?\(?(?:U|PI|SF|PD|EXP|P|E)\)?)?                 # unsolicited, structured and the like
    (?:[ /]{{0,3}}\*[-+]?                                # on watch
      |[ /(]{{1,3}}(?:STA|POS|NEG|DEV|WATCH|CW|RUR).*)?  # the outlook
    """,
    re.VERBOSE,
)
_GRADE = re.compile(r"(?:CLASS ?)?([1-9][0-9]?)(?:[.,]0+)?")
_UNRATED = re.compile(r"|N\.?R\.?|WR|WD|N/?A|NAN|NULL|NONE|UNRATED|NOT RATED|WITHDRAWN|[-.]+|#.*")


def rating_class(text: str) -> int | None:
    """The class of a rating, 1 being the best; None if it is no rating.

    A whole number from 1 to 99 is a class already.
    """
    text = _plain(text)
    if grade := _GRADE.fullmatch(text):
        return int(grade[1])
    rating = _RATING.fullmatch(text)
    return _CLASSES[rating["letters"]] if rating else None


def says_unrated(text: str) -> bool:
    """Whether a text, such as `NR` or `WR`, states that there is no rating."""
    return _UNRATED.fullmatch(_plain(text)) is not None


def _plain(text: str) -> str:
    return text.strip().upper().replace("\N{MINUS SIGN}", "-").replace("\N{EN DASH}", "-")
