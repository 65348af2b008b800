"""Settle a new study's settings and take its first step; or check that an existing study is the one meant."""

import secrets
from dataclasses import replace
from hashlib import blake2b

import numpy as np

from askt import checks
from askt.algorithms import registry
from askt.algorithms.contract import Context
from askt.algorithms.outcomes import WORST_SCORE, Outcomes
from askt.errors import InvalidArgumentError, StudyExistsError
from askt.results.scoring import scored
from askt.results.table import Results
from askt.rules import known_results, results, step
from askt.rules.definition import Definition, Stored, known_constraints, problem_of
from askt.rules.settings import Settings, Setup, differences, unequal
from askt.rules.transaction import Transaction
from askt.rules.warm_start import WarmStart
from askt.space import Coding
from askt.storage.contract import Change, Table
from askt.storage.memory import MemoryRecords
from askt.storage.progress import Progress, RateWindow, Search, Totals

KEEP_ALL_NUMBERS = 10_000_000
"""Up to this budget x dimension (80 MB), a study keeps every candidate's coordinates unless told otherwise."""


def settle(settings: Settings, warm_start: WarmStart, request_id: str = "") -> Setup:
    coding, goal = Coding(settings.space), settings.goal
    for line in goal.lines:
        line.check_spelling([*settings.space.variables, *goal.objectives, *goal.derived])
    if known := known_constraints(settings, coding):
        known.check_possible()
    box = coding.box(settings.init_bounds, settings.repair)
    context = Context(box, settings.budget, workers=settings.workers, problem=problem_of(settings))
    name, algorithm, options = registry.resolve(settings.algorithm, settings.options, context)
    if len(goal.objectives) > 1 and not algorithm.several_objectives:
        others = [
            each for each in registry.list_algorithms() if getattr(registry.find(each), "several_objectives", False)
        ]
        others = [each for each in others if registry.family(each) != "sweeps"]
        raise InvalidArgumentError(
            f"{name} searches for one objective, and this study has {len(goal.objectives)}; "
            f"choose from {', '.join(['auto', *others])}"
        )
    small = settings.budget * settings.space.dimension <= KEEP_ALL_NUMBERS
    return Setup(
        uid=secrets.token_hex(16),
        settings=settings,
        algorithm=name,
        options=options.as_json(),
        state_version=algorithm.version,
        seed=secrets.randbits(32) if settings.seed is None else settings.seed,
        keep=settings.keep or ("all" if small or settings.best_needs_history else "improvements"),
        warm_start=warm_start.digest(),
        imported=len(warm_start.evaluated.ids),
        choices_in_list_order=False,
        request=_digest(request_id) if request_id else "",
    )


def was_made_by(setup: Setup, request_id: str) -> bool:
    """Earlier formats took the request's digest for the uid."""
    return bool(request_id) and _digest(request_id) in (setup.request, setup.uid)


def _digest(request_id: str) -> str:
    return blake2b(checks.name("request_id", request_id).encode(), digest_size=16).hexdigest()


def first_change(definition: Definition, warm_start: WarmStart, now: float) -> Change[Stored]:
    progress = Progress(
        candidates=definition.no_candidates,
        leases=(),
        last_lease=0,
        issued=0,
        totals=Totals(RateWindow(now, 0, now, 0), updated=now, imported=len(warm_start.evaluated.ids)),
        search=Search(dict(np.random.PCG64(definition.setup.seed).state)),
        budget=definition.settings.budget,
        paused=False,
        created=now,
    )
    transaction = Transaction(definition, (progress, None), MemoryRecords(), now)
    transaction.holds_lock = False
    transaction.put(Table.SETUP, 0, definition.setup)
    imported = results.store_from_elsewhere(transaction, warm_start.evaluated)
    guesses = results.as_candidates(definition, "guess", warm_start.guesses)
    keys = definition.space.identities(guesses)
    evaluated = known_results.recall(transaction, keys)
    guesses = guesses[list({key: place for place, key in enumerate(keys) if key not in evaluated}.values())]
    step.start(transaction, imported, guesses, _nearby(definition, warm_start.nearby))
    change = transaction.change()
    assert change is not None
    return change


def _nearby(definition: Definition, results: Results) -> Outcomes | None:
    """The successes among results outside the bounds, with a score that puts them behind every other success."""
    if not len(results.ids):
        return None
    outcomes = definition.outcomes(scored(definition.settings.goal, results))
    successes = outcomes.take(~outcomes.failed)
    return replace(successes, ids=0 * successes.ids, scores=np.full(len(successes), WORST_SCORE)) or None


def check_same(setup: Setup, budget: int, asked: Settings, warm_start: WarmStart) -> None:
    """Refuse to join a study that has other settings. A seed, `keep` or warm start that is left out matches any."""
    found = differences(setup, asked, budget) + _option_differences(setup, asked)
    if warm_start.digest() not in ("", setup.warm_start):
        found.append("it began from other guesses or evaluated points")
    if found:
        raise StudyExistsError(
            f"the study {asked.name!r} exists with other settings: {'; '.join(found)}. "
            "Use its settings, load it by name, or choose another name"
        )


def _option_differences(setup: Setup, asked: Settings) -> list[str]:
    """Options that neither side names are not compared, so that a later change of a default locks no one out."""
    entry = registry.find(asked.algorithm)
    options = entry.configure(asked.options).as_json()
    if asked.algorithm == setup.algorithm:
        stored = setup.options
    elif asked.algorithm == setup.settings.algorithm:
        stored = entry.configure(setup.settings.options).as_json()
    else:
        return []
    named = (
        asked.options.keys() | setup.settings.options.keys() if asked.algorithm == setup.settings.algorithm else options
    )
    return unequal([(f"the option {key}", stored.get(key), options[key]) for key in sorted(named)])
