"""The distinct texts of a file's cells, each tidied and classified once."""

import re
import unicodedata
from dataclasses import dataclass
from enum import IntEnum
from typing import Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from cdsim.arrays import Bools
from cdsim.inputs.cells.date_forms import ANY_DATE

Codes = NDArray[np.int32]
Kinds = NDArray[np.uint8]


class Kind(IntEnum):
    """What a cell looks like."""

    EMPTY = 0
    MISSING = 1
    NUMBER = 2
    DATE = 3
    TEXT = 4


BEFORE_DIGITS = r"\(?[-+]?(?:[$€£¥] ?)?[-+]?"
AFTER_DIGITS = r"(?:e[-+]?[0-9]+)?-?(?: ?(?:%|bps?|[$€£¥]))?\)?"
ANY_NUMBER = rf"{BEFORE_DIGITS}(?:[0-9][0-9.,' ]*|[.,][0-9]+){AFTER_DIGITS}"
ANY_MISSING = (
    r"n/?a|n\.a\.?|n\.?d\.?|nan|nat|null|none|<na>|missing|\\n|\.{1,3}|[-\x{2013}\x{2014}]{1,3}"
    r"|[#@]n/?a\b.*|#(?:error|value|ref|div/0|num|name|null|nv|wert|calc|spill)[!?]?|\$\$er:.*"
)

_VALUE = re.compile(f"{ANY_NUMBER}|{ANY_DATE}", re.IGNORECASE)
_UNTIDY = r'[^ -~]|^ | $|^="'
_BREAKS = re.compile(r"[^\S ]\s*")
_INVISIBLE = re.compile(
    r"\x1b\[[0-9;]*m|[\x00-\x08\x0e-\x1b\x7f-\x84\x86-\x9f\u200b\u200e\u200f\ufeff]"
)
_FORCED_TEXT = re.compile(r'="([^"]*)"')
_TO_ASCII = {0xFF01 + n: 0x21 + n for n in range(94)} | {0x2212: 0x2D, 0x2013: 0x2D, 0x2019: 0x27}


@dataclass(frozen=True, eq=False)
class Words:
    """Distinct texts and their kinds. The first is the empty text."""

    texts: pa.Array
    kinds: Kinds

    @classmethod
    def encode(cls, cells: list[pa.Array]) -> tuple[Self, Codes]:
        """The words of `cells`, which are arrays of text, and the word of each cell in turn."""
        parts = [part.cast(pa.large_string()).fill_null("") for part in [pa.array([""]), *cells]]
        texts, codes = _distinct(pa.concat_arrays(parts))
        untidy = pc.match_substring_regex(texts, _UNTIDY)
        if pc.any(untidy).as_py():
            tidied = pa.array(map(tidy, texts.filter(untidy).to_pylist()), pa.large_string())
            texts, merged = _distinct(pc.replace_with_mask(texts, untidy, tidied))
            codes = merged[codes]
        return cls(texts, _kinds(texts)), codes[1:]


def matching(texts: pa.Array, pattern: str) -> Bools:
    """Which texts match the whole of `pattern`, whatever their case."""
    found = pc.match_substring_regex(texts, f"^(?:{pattern})$", ignore_case=True)
    return np.asarray(found, dtype=np.bool_)


def is_value(text: str) -> bool:
    """Whether a text looks like a number or a date."""
    return len(text) < 64 and _VALUE.fullmatch(text) is not None


def tidy(text: str) -> str:
    """The text without what a reader cannot see; a number or date in ASCII."""
    pieces = _BREAKS.split(_INVISIBLE.sub("", text))
    text = unicodedata.normalize("NFC", " ".join(map(str.strip, pieces)).strip())
    if forced := _FORCED_TEXT.fullmatch(text):  # how CSV files keep Excel from dropping zeros
        text = forced[1].strip()
    plain = text.translate(_TO_ASCII)
    return plain if is_value(plain) else text


def _distinct(texts: pa.Array) -> tuple[pa.Array, Codes]:
    encoded = texts.dictionary_encode()
    return encoded.dictionary, np.asarray(encoded.indices, dtype=np.int32)


def _kinds(texts: pa.Array) -> Kinds:
    kinds = np.full(len(texts), Kind.TEXT, dtype=np.uint8)
    kinds[matching(texts, ANY_NUMBER)] = Kind.NUMBER
    kinds[matching(texts, ANY_DATE)] = Kind.DATE
    kinds[matching(texts, ANY_MISSING)] = Kind.MISSING
    kinds[0] = Kind.EMPTY
    return kinds
