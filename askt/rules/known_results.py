"""Results that need no second evaluation: those from elsewhere, and with `reuse` the study's own."""

from math import isnan, nan
from typing import Any, NamedTuple

import numpy as np

from askt.arrays import Floats, Ints
from askt.rules.transaction import Transaction
from askt.storage.contract import Table


class Known(NamedTuple):
    score: float
    id: int = 0
    """Kept only for an algorithm that takes outcomes. For the others the record is the bare score."""


RECORD: Any = Known | float


def recall(transaction: Transaction, keys: list[int]) -> dict[int, Known]:
    found = transaction.get(Table.KNOWN, RECORD, keys)
    known = {key: each if isinstance(each, Known) else Known(each) for key, each in found.items()}
    hears = transaction.definition.hears
    return {key: each for key, each in known.items() if not isnan(each.score) and (each.id or not hears)}


def remember(transaction: Transaction, ids: Ints, x: Floats, scores: Floats) -> None:
    """Add results that are in the history. Of two for one point, the first stands."""
    keys = transaction.space.identities(x)
    taken = set(recall(transaction, keys))
    for key, candidate, score in zip(keys, ids.tolist(), scores.tolist(), strict=True):
        if key not in taken:
            taken.add(key)
            _put(transaction, key, Known(score, candidate))


def remember_as_proposed(transaction: Transaction, ids: Ints, x: Floats, scores: Floats) -> None:
    """Add results, so that the algorithm does not have them evaluated again. Under noise it may."""
    if not transaction.settings.noisy and len(ids):
        for rows, form in _forms(transaction, x):
            remember(transaction, ids[rows], form, scores[rows])
        search = transaction.progress.search._replace(recalls=True)
        transaction.progress = transaction.progress._replace(search=search)


def revise(transaction: Transaction, ids: Ints, old_x: Floats, x: Floats, scores: Floats) -> None:
    """Bring what is known into line with corrected results. One that was moved says nothing of its old place."""
    scores = np.where((old_x == x).all(axis=1), scores, nan)
    for rows, form in _forms(transaction, old_x):
        keys = transaction.space.identities(form)
        known = recall(transaction, keys)
        for key, candidate, score in zip(keys, ids[rows].tolist(), scores[rows].tolist(), strict=True):
            if key in known:
                _put(transaction, key, Known(score, candidate))


def _forms(transaction: Transaction, x: Floats) -> list[tuple[Ints, Floats]]:
    """As they are, and as an algorithm would propose them: a logarithm does not always lead back to the same number."""
    coding = transaction.definition.coding
    proposed = coding.decode(coding.encode(x))
    rows = np.flatnonzero(np.isclose(proposed, x, rtol=1e-12, atol=0).all(axis=1) & (proposed != x).any(axis=1))
    return [(np.arange(len(x)), x), (rows, proposed[rows])]


def _put(transaction: Transaction, key: int, known: Known) -> None:
    revisable = transaction.progress.totals.corrections > 0 or transaction.definition.hears
    transaction.put(Table.KNOWN, key, known if transaction.definition.hears else known.score, replacing=revisable)
