"""Users' text, made safe to show."""

import re

# Control and direction characters steer a terminal, hide text, or make an SVG file unreadable.
_STEERING = re.compile(
    r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]"
)


def harmless(text: str) -> str:
    r"""The text with each control character but the line feed written out, as in `\x1b`."""
    return _STEERING.sub(lambda found: ascii(found[0])[1:-1], text)
