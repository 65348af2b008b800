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
_STATE_NAME = re.compile(r"(?:(?:trial|run|job|exit|sim(?:ulation)?|solver)[ _.-]?)?(?:state|status)")
_FAILED = r"(?:node_)?fail(?:ed|ure)?|error(?:ed)?|crash(?:ed)?|diverged|timed?[ _-]?out|out[ _]of[ _]memory"
_UNFINISHED = (
    r"pruned|abandoned|aborted|cancell?ed|killed|(?:early[ _])?stopped|interrupted|preempted|incomplete|unfinished"
    r"|running|waiting|pending|queued|not[ _](?:converged|completed?|finished|done)"
)
_SAYS_FAILED, _SAYS_UNFINISHED = (re.compile(rf"(?:\w+\.)?(?:{words})") for words in (_FAILED, _UNFINISHED))
"""A whole cell, perhaps after the name of an enumeration, as in `TrialState.PRUNED`."""
_HINTS_AT_TROUBLE = re.compile(rf"^(?:fail|crash|diverg)|(?<![a-z])(?<!no )(?:{_FAILED}|{_UNFINISHED})(?![a-z])")


def failure_in(outputs: Mapping[str, object], used: Container[str], *, reals_mark: bool = True) -> str | None:
    """The reason, which may be empty, if `failed` or `failure` says yes and the study does not use it as an output.

    Unless `reals_mark`, the real number 1.0 is a count, as a program's line `failed = 1` mostly is.
    """
    said = {name.casefold(): each for name, each in outputs.items() if isinstance(name, str) and name not in used}
    if not any(_is_yes(said[name], reals_mark and name == "failed") for name in _MARKS if name in said):
        return None
    return next((str(each) for each in map(said.get, _REASONS) if is_message(each)), "")


def doubts(outputs: Mapping[str, object], used: Container[str], *, failed: bool) -> dict[str, str]:
    """By output: a warning where one speaks against how its result is counted."""
    return _doubtful_marks(outputs, used) if failed else bad_news(outputs, used)


def bad_news(outputs: Mapping[str, object], used: Container[str]) -> dict[str, str]:
    """A warning for each output that speaks against a success. It may mean something else, so it fails nothing."""
    return {
        name: f'a result with {name} = {said!r:.80} counts as a success; to fail a candidate, report "failed": true'
        for name, said in outputs.items()
        if type(said) is not float and name not in used and _is_bad_news(name, said)
    }


def _doubtful_marks(outputs: Mapping[str, object], used: Container[str]) -> dict[str, str]:
    """A warning where `failure` is one word, such as "ductile", that may name how a specimen broke and not a run."""
    return {
        name: f"a result with {name} = {said!r:.80} counts as a failed run; if that is an output, give it another name"
        for name, said in outputs.items()
        if name.casefold() == "failure" and name not in used and is_message(said)
        if str(said).isalpha() and not _HINTS_AT_TROUBLE.search(str(said).casefold())
    }


def says_failed(name: str, said: object) -> bool:
    """Whether this is a run's state or status, and says that it failed."""
    return _is_state(name, said) and bool(_SAYS_FAILED.fullmatch(str(said).casefold()))


def says_unfinished(name: str, said: object) -> bool:
    """Likewise, that it was stopped or is still out."""
    return _is_state(name, said) and bool(_SAYS_UNFINISHED.fullmatch(str(said).casefold()))


def is_message(said: object) -> bool:
    return isinstance(said, str) and said.strip().lower() not in ("", "none", "null", "nan", "n/a", "-", *TRUTH)


def _is_bad_news(name: str, said: object) -> bool:
    if name.casefold() == "error":
        return said is True or is_message(said)
    if _is_state(name, said):
        return bool(_HINTS_AT_TROUBLE.search(str(said).casefold()))
    return said is False and name.casefold() in _GOOD_IF_TRUE


def _is_state(name: str, said: object) -> bool:
    return isinstance(said, str) and bool(_STATE_NAME.fullmatch(name.casefold()))


def _is_yes(said: object, reals_mark: bool) -> bool:
    if isinstance(said, str):
        return TRUTH.get(said.strip().lower(), is_message(said))
    is_whole = isinstance(said, int | np.integer | np.bool_)
    return (is_whole or (reals_mark and isinstance(said, float | np.floating))) and bool(said == 1)
