"""Outputs by which a run says that it failed, or that it may not have gone well."""

import re
from collections.abc import Container, Mapping

import numpy as np

# A spreadsheet saves booleans in its own language.
_TRUE = "true wahr vrai verdadero vero verdadeiro waar sann tosi prawda pravda igaz истина"
_FALSE = "false falsch faux falso onwaar falskt falsk usann epätosi fałsz nepravda hamis ложь"
_YES, _NO = ("yes", "y", "t", "x", "1", "sand", "sant"), ("no", "n", "f", "0")
BOOLEANS = dict.fromkeys(_TRUE.split(), True) | dict.fromkeys(_FALSE.split(), False)
TRUTH = BOOLEANS | dict.fromkeys(_YES, True) | dict.fromkeys(_NO, False)
"""Also what people type for them, and words that have another meaning too."""

_MARKS, _REASONS = ("failed", "failure"), ("failure", "reason", "error")
_GOOD_IF_TRUE = ("success", "ok", "converged", "feasible", "valid", "completed", "finished")
_STATE_NAME = re.compile(r"(?:.*[ _.-]|trial|run|job|exit)?(?:state|status)")
_FAILED_STATE = re.compile(r"(?<![a-z])(?<!no )(?:fail|error|crash|diverg|timed?[ _-]?out|out[ _]of[ _]memory)")
_UNFINISHED_STATE = re.compile(
    r"(?<![a-z])(?:prun|abandon|abort|cancel|kill|stop|interrupt|preempt|incomplete|unfinished|running|waiting|pending"
    r"|queued|not[ _](?:converged|completed?|finished|done))"
)


def failure_in(outputs: Mapping[str, object], used: Container[str], *, reals_mark: bool = True) -> str | None:
    """The reason, which may be empty, if `failed` or `failure` says yes and the study does not use it as an output.

    Unless `reals_mark`, the real number 1.0 is a count, as a program's line `failed = 1` mostly is.
    """
    said = {name.casefold(): each for name, each in outputs.items() if isinstance(name, str) and name not in used}
    if not any(_is_yes(said[name], reals_mark) for name in _MARKS if name in said):
        return None
    return next((str(each) for each in map(said.get, _REASONS) if is_message(each)), "")


def bad_news(outputs: Mapping[str, object], used: Container[str]) -> dict[str, str]:
    """A warning for each output that speaks against a success. It may mean something else, so it fails nothing."""
    return {
        name: f'a result with {name} = {said!r:.80} counts as a success; to fail a candidate, report "failed": true'
        for name, said in outputs.items()
        if type(said) is not float and name not in used and _is_bad_news(name, said)
    }


def says_failed(name: str, said: object) -> bool:
    """Whether this is a run's state or status, and says that it failed."""
    return _state_matches(name, said, _FAILED_STATE)


def says_unfinished(name: str, said: object) -> bool:
    """Likewise, that it was stopped or is still out."""
    return _state_matches(name, said, _UNFINISHED_STATE)


def is_message(said: object) -> bool:
    return isinstance(said, str) and said.strip().lower() not in ("", "none", "null", "nan", "n/a", "-", *TRUTH)


def _is_bad_news(name: str, said: object) -> bool:
    if name.casefold() == "error":
        return said is True or is_message(said)
    return (
        (said is False and name.casefold() in _GOOD_IF_TRUE) or says_failed(name, said) or says_unfinished(name, said)
    )


def _state_matches(name: str, said: object, words: re.Pattern[str]) -> bool:
    return isinstance(said, str) and bool(_STATE_NAME.fullmatch(name.casefold()) and words.search(said.casefold()))


def _is_yes(said: object, reals_mark: bool) -> bool:
    if isinstance(said, str):
        return TRUTH.get(said.strip().lower(), is_message(said))
    is_whole = isinstance(said, int | np.integer | np.bool_)
    return (is_whole or (reals_mark and isinstance(said, float | np.floating))) and bool(said == 1)
