"""How much memory the server may have, and how much a study can take of it."""

import sys

import psutil

from askt.algorithms.contract import Context
from askt.rules.definition import Definition
from askt.state.settings import Setup
from askt_server.operation import cgroups

_COPIES = 16
"""At the end of a generation the old and the new state, the operators' arrays and the encoded rows are all alive."""
_NUMBERS_PER_CANDIDATE = 4  # its id, lease, value and score
_BYTES_PER_VARIABLE = 2_000
_BYTES_PER_STUDY = 100_000


def available() -> int:
    """The least of the machine's memory, its control groups' limits and the process's own, in bytes."""
    caps = [psutil.virtual_memory().total, *cgroups.memory_limits()]
    if sys.platform != "win32":
        import resource

        caps += [resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA)]
    return min(cap for cap in caps if cap > 0)


def peak(setup: Setup) -> int:
    """An estimate from above of the most bytes that the study needs at once. Nothing of that size is built."""
    definition = Definition(setup)
    dimension = definition.space.dimension
    context = Context(definition.box, setup.settings.budget, workers=setup.settings.workers, problem=definition.problem)
    numbers = definition.algorithm.footprint(definition.options, context) * (1 + _NUMBERS_PER_CANDIDATE / dimension)
    return int(8 * _COPIES * numbers) + _BYTES_PER_VARIABLE * dimension + _BYTES_PER_STUDY
