"""What the portfolio would show a search, made by hand."""

from dataclasses import replace

import numpy as np

from askt.algorithms import Context, Outcomes
from askt.algorithms.population import Population
from askt.algorithms.searches.interface import View
from askt.algorithms.tried import Tried


def view(box, record=np.inf, best=None, budget=1000, spent=0):
    context = Context(box, budget, spent)
    return View(context, context, best or Population.empty(box.dimension), record, Tried())


def results(points, scores, first_id=1):
    points, scores = np.atleast_2d(points).astype(float), np.atleast_1d(scores).astype(float)
    return replace(Outcomes.of_scores(points, scores), ids=first_id + np.arange(len(scores)))
