"""From the bytes of a text file to its text."""

import codecs
import re

from cdsim.inputs.cells.grid import Source

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_WESTERN = "cp1252"
# Western words have an accent here and there. Other scripts have runs of high bytes, as UTF-8 has.
_NOT_WESTERN = re.compile(
    rb"[\xc0-\xff][\x80-\xff]{3}|[\xc2-\xdf][\x80-\x90\x95\x98\x99\x9b\xa1-\xad\xaf-\xba\xbc-\xbf]"
    rb"|[\xe0-\xef][\x80-\xbf]{2}|[\x81\x8d\x8f\x90\x9d]|[\x82\x83\x86-\x89][\x40-\xff]"
    rb"|(?<![A-Za-z\x80-\xff])[\xa1-\xff]{2,}(?![A-Za-z\x80-\xff])"
)
_REMEDY = "Save the file as UTF-8, or set `encoding` to its code page, such as cp1251 or gbk."


def decode(data: bytes, encoding: str | None, source: Source) -> tuple[str, str]:
    """The text, and the name of its encoding."""
    encoding = encoding or _marked(data) or _unmarked(data, source)
    try:
        text = data.decode(encoding)
        text.encode()  # Some codecs let through halves of characters.
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise source.error(f"line {line} is not {encoding} text. {_REMEDY}", "encoding") from None
    except (LookupError, ValueError):
        raise source.error(f"{encoding!r} is not its encoding. {_REMEDY}", "encoding") from None
    return text.removeprefix("\ufeff"), encoding


def _marked(data: bytes) -> str | None:
    return next((name for mark, name in _MARKS if data.startswith(mark)), None)


def _unmarked(data: bytes, source: Source) -> str:
    start = data[:4096]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if abs(even - odd) > len(start) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        data.decode()
    except UnicodeDecodeError as error:
        return _code_page(data, error.start, source)
    return "utf-8"


def _code_page(data: bytes, fault: int, source: Source) -> str:
    line = data.count(b"\n", 0, fault) + 1
    if _NOT_WESTERN.search(data):
        raise source.error(
            f"line {line} is not UTF-8, and the file does not say what its encoding is. {_REMEDY}",
            "encoding",
        )
    sample = re.split(r"[\r\n,;\t]", data[fault : fault + 20].decode(_WESTERN))[0]
    before = re.split(r"[\r\n,;\t]", data[max(fault - 20, 0) : fault].decode(_WESTERN))[-1]
    source.warn(
        f"it is not UTF-8, so it was read as Western European ({_WESTERN}), where line {line} has "
        f"{before + sample!r}. Set `encoding` to confirm or correct that."
    )
    return _WESTERN
