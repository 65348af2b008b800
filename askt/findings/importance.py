"""`askt.importance`: which variables an output depends on."""

import numpy as np

from askt.errors import InvalidArgumentError, warn
from askt.findings.excerpts import chosen_output, has_no_objective
from askt.findings.model import Model, NoModelError
from askt.study.study import Study


def importance(study: Study, output: str | None = None) -> dict[str, float]:
    """Each variable's share in how an output varies within the bounds, largest first. The shares sum to 1.

    They come from a model of the results so far. If it fits too poorly to tell, a warning says so.

    Args:
        output: Any output that is a number or a boolean. By default, the first objective.

    >>> import askt
    >>> study = askt.create_study([(-1, 1)] * 2, budget=100, algorithm="de", seed=1)
    >>> for batch in study:
    ...     study.tell(batch, batch.x @ [1, 3])
    >>> {name: round(share, 2) for name, share in askt.importance(study).items()}
    {'x1': 0.9, 'x0': 0.1}
    """
    if not isinstance(study, Study):
        raise InvalidArgumentError(f"importance needs a study, not {study!r:.80}")
    if output is None and has_no_objective(study):
        others = ", ".join(study.output_names[1:])
        raise InvalidArgumentError(f"the sweep has no objective, so name one of its outputs: {others:.300}")
    try:
        model = Model.fit(study, chosen_output(study, output))
        shares, doubt = model.shares, model.doubt and f"{model.doubt}, so these shares are only a guess"
    except NoModelError as error:
        if not error.results:
            raise InvalidArgumentError(str(error)) from None
        free = study.space.low < study.space.high
        free |= not free.any()
        shares, doubt = free / free.sum(), f"{error}, so the variables get equal shares"
    if doubt:
        warn(doubt)
    names = list(study.space.variables)
    return {names[place]: shares.item(place) for place in np.argsort(-shares, kind="stable")}
