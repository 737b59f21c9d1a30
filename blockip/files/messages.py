"""What a file holds, put into an error message."""

from collections.abc import Iterable
from difflib import get_close_matches
from itertools import islice

LONGEST_QUOTE = 60
LISTED = 8

CUT_SHORT = "the file ends without ENDATA, so it may be cut short. Copy it again."


def quoted(value: object) -> str:
    """A user's words for a message."""
    words = str(value)
    return repr(words if len(words) <= LONGEST_QUOTE else words[:LONGEST_QUOTE] + "...")


def listed(names: Iterable[str]) -> str:
    first = list(islice(names, LISTED + 1))
    return ", ".join(first[:LISTED]) + (", ..." if len(first) > LISTED else "")


def suggestion(name: str, known: Iterable[str]) -> str:
    """A question that offers the closest known name, or "" if none is close."""
    close = get_close_matches(name, list(known), n=1)
    return f"Did you mean {close[0]}?" if close else ""


def type_of(value: object) -> str:
    return "None" if value is None else f"a {type(value).__name__}"
