"""Tickets, repeats and late results."""

from dataclasses import replace

import numpy as np

from askt.algorithms import Context
from askt.algorithms.auto import portfolio
from askt.algorithms.auto.schedule import Plan
from tests.algorithms.driving import cube, sphere
from tests.algorithms.searches.viewing import results


class Driver:
    def __init__(self, box, budget=1000, **plan):
        self.plan, self.context, self.rng = Plan(**plan), Context(box, budget), np.random.default_rng(0)
        self.state = portfolio.start(self.plan, self.context, self.rng)

    def ask(self, count):
        self.state, points, tickets = portfolio.propose(self.state, count, self.plan, self.context, self.rng)
        return points, tickets

    def tell(self, tickets, outcomes):
        self.context = self.context._replace(spent=self.context.spent + len(tickets))
        self.state = portfolio.absorb(self.state, tickets, outcomes, self.plan, self.context, self.rng)

    @property
    def search(self):
        return self.state.course.turn.search


def test_the_order_in_which_a_generations_results_come_changes_nothing():
    means = []
    for order in (range(6), [4, 0, 5, 2, 1, 3]):
        driver = Driver(cube(2), budget=300)
        points, tickets = driver.ask(driver.search.generation)
        for row in order:
            assert driver.search.descent.gaussian.age == 0
            driver.tell(tickets[[row]], results(points[row], sphere(points[row] - 1)))
        assert driver.search.descent.gaussian.age == 1
        means.append(driver.search.descent.gaussian.mean)
    assert np.array_equal(*means)


def test_a_result_of_a_search_that_has_ended_can_still_be_the_best():
    driver = Driver(cube(2), budget=300)
    late, late_ticket = driver.ask(1)
    tickets = list(late_ticket)
    while not driver.state.course.restarts:
        points, own = driver.ask(6)
        driver.tell(own, results(points, 1 + sphere(points)))
        tickets += list(own)
    search = driver.search
    driver.tell(late_ticket, results(late, -1))
    assert driver.state.course.best.x.tolist() == late.tolist()
    assert driver.search is search
    assert len(set(tickets)) == len(tickets)


def test_models_are_shown_the_points_that_took_the_place_of_repeats():
    driver = Driver(replace(cube(2, -0.5, 2.5), discrete=np.ones(2, bool)), modelled=100)
    driver.context = driver.context._replace(problem=driver.context.problem._replace(snap=np.round))
    points, _ = driver.ask(9)
    assert len(np.unique(points.round(), axis=0)) == 9
    assert np.array_equal(driver.state.queue.pending.points, points)
