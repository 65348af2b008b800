"""The units that a program prints with its numbers. None is converted, so none may change."""

import json
import re
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence

from askt import limits

UNITS_NOTE = "units"
"""The key of the study's note that has the units of its last run."""
UNIT = r" ?(?:\([^()\n]{1,20}\)|\[[^\[\]\n]{1,20}\])"
"""A unit that ends a name, as in `mass (kg)`."""

_AFTER_NUMBER = re.compile(
    r"""[ \t]{0,20}+[\[(]?(?!in[ ]\S)
    (?P<unit>[^\s\d=:,;.()\[\]{}'"+-][^\s=:,;()\[\]{}'"]{0,19}+)(?![ \t]*+[=:])  # not the next output's name""",
    re.VERBOSE,
)
_KNOWN = re.compile(
    r"""(?: (?:[pnu\u00b5\u03bcmcdhkgt]|nano|micro|milli|centi|kilo|mega|giga)?
        (?:[mgsaknjwvfhtclb\u03a9]|pa|wh|ah|hz|ib|bit|byte|bp|ev|mol|ohm|rad|bar|nm|cal|flop|sec|second|gram|met(?:er|re))
      | min|minute|hr|hour|d|day|week|yr|year|in|inch(?:es)?|ft|feet|mi|mile|mph|lb|lbf|oz|ton|tonne|[kp]si|atm|torr|hp
      | rpm|deg|degree|deg[cf]|dbm|pp[mb]|percent|thousand|million|billion|usd|eur|gbp|cent
    )s?(?![^\W\d\u00b2\u00b3]) | [%\u2030\u00b0$\u20ac\u00a3\u00c5]""",
    re.IGNORECASE | re.VERBOSE,
)


def after_number(text: str, end: int) -> str:
    """The word that follows a number on its line, which may or may not be a unit."""
    match = _AFTER_NUMBER.match(text, end)
    return match["unit"].rstrip(".") if match else ""


def in_name(name: str) -> str:
    match = re.search(rf"{UNIT}$", name)
    return match[0].strip(" ()[]") if match else ""


class UnitChanges:
    """Compares each output's unit with the first that it had. Threads may share it.

    Args:
        needed: The outputs whose units are also compared with those of the study's last run.
        swap_note: Keeps a text with the study, and returns the one that was kept before.
    """

    def __init__(self, needed: Sequence[str], swap_note: Callable[[str], str | None]) -> None:
        self._needed, self._swap_note = needed, swap_note
        self._first: dict[str, str] | None = None
        self._lock = threading.Lock()

    def of(self, units: Mapping[str, Sequence[str]]) -> Iterator[tuple[str, str]]:
        """The name and a warning for each change in one result. An array may have several units."""
        with self._lock:
            if self._first is None:
                self._first = self._of_last_run({name: units[name][0] for name in self._needed if units.get(name)})
        for name, own in units.items():
            for unit in own:
                if _differ(first := self._first.setdefault(name, unit), unit):
                    now, before = (f"in {each!r}" if each else "without a unit" for each in (unit, first))
                    advice = "askt converts no units, so its values cannot be compared; print it in one unit"
                    yield name, f"{name} is printed {now}, but before it was {before}. {advice}"

    def _of_last_run(self, units: dict[str, str]) -> dict[str, str]:
        while len(note := json.dumps(units)) > limits.NOTE_LENGTH:
            units.popitem()
        try:
            return {name: str(unit) for name, unit in json.loads(self._swap_note(note) or "{}").items()}
        except (ValueError, AttributeError):  # a user's own note under this key
            return {}


def _differ(one: str, other: str) -> bool:
    """Other words, such as `ok` and `(best)`, come and go after numbers too."""
    return one != other and _singular(one) != _singular(other) and any(map(_KNOWN.match, (one, other)))


def _singular(unit: str) -> str:
    return re.sub(r"(?<=[a-z]{2})s$", "", unit)
