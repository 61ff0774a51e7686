"""Errors that are shown to the user as they are, without a traceback."""

import difflib
from collections.abc import Iterable


class Failure(Exception):
    """The work could not be done. Exit status 1."""


class BadInput(Failure):
    """The user must change a file or an argument. Exit status 2."""


def suggest(word: str, choices: Iterable[str]) -> str:
    """Name the likeliest choice that was meant, or else list what there is to choose from."""
    known = list(choices)
    likely = known if len(known) <= 500 else [choice for choice in known if choice[:3] == word[:3]][:500]
    by_lower = {choice.lower(): choice for choice in likely}
    if close := difflib.get_close_matches(word.lower()[:100], by_lower, n=1):
        return f"did you mean {by_lower[close[0]]!r}?"
    if not known:
        return "there are none"
    return f"choose from {', '.join(known[:30])}{', ...' if len(known) > 30 else ''}"


def unknown(kind: str, name: str, choices: Iterable[str]) -> BadInput:
    """Return the error for a name that is not among the choices, with a suggestion."""
    return BadInput(f"no {kind} is called {name[:100]!r}; {suggest(name, choices)}")
