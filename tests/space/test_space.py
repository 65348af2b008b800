from dataclasses import dataclass

import numpy as np
import pytest
from scipy.optimize import Bounds

import askt
from askt.space import Choice, Coding, Float, Int, Space
from askt.space.scales import Counted
from askt.space.variables import Kind


def sample(space, count=30_000):
    coding = Coding(space)
    return coding.decode(coding.box(None, repair=True).sample(count, np.random.default_rng(0)))


def test_integers_at_the_bounds_are_as_likely_as_the_rest():
    values, counts = np.unique(sample(Space({"n": Int(-1, 1)})), return_counts=True)
    assert values.tolist() == [-1, 0, 1]
    assert counts == pytest.approx([10_000] * 3, rel=0.03)


def test_a_log_scale_gives_each_decade_the_same_share():
    counts, _ = np.histogram(sample(Space({"c": Float(1e-9, 1e-6, log=True)})), [1e-9, 1e-8, 1e-7, 1e-6])
    assert counts == pytest.approx([10_000] * 3, rel=0.03)


def test_the_corners_of_the_box_decode_inside_the_bounds():
    space = Space({"a": Float(0.1, 7.3, log=True), "b": Int(1, 8), "c": Choice(["x", "z"]), "d": Float(3, 3)})
    box = Coding(space).box(None, repair=True)
    low, high = Coding(space).decode(np.stack((box.lower, box.upper)))
    assert box.dimension == 3
    assert (low >= space.low).all()
    assert (high <= space.high).all()
    assert space.params(high) == {"a": pytest.approx(7.3), "b": 8, "c": "z", "d": 3.0}


def test_a_study_of_fixed_variables_runs():
    study = askt.create_study([(1, 1), (2, 2)], budget=5)
    assert {tuple(row) for row in study.ask().x.tolist()} == {(1, 2)}


def test_scipy_bounds_are_pairs():
    assert Space.from_bounds(Bounds([0, 1], 2)) == Space.from_bounds([(0, 2), (1, 2)])


def test_a_choice_tells_true_from_one():
    assert [Choice([1, True, "1"]).coordinate(each) for each in (1.0, True, "1")] == [0, 1, 2]


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Float(0, 1, log=True), "above 0"),
        (lambda: Float("0", 1), "must be a number"),
        (lambda: Float(1, 2, log="no"), "true or false"),
        (lambda: Int(0.5, 2), "whole number"),
        (lambda: Int(3, 2), "reversed"),
        (lambda: Choice([]), "at least one"),
        (lambda: Choice("abc"), "list of values"),
        (lambda: Choice({"a", "b"}), "list of values"),
        (lambda: Choice([1, 1.0]), "must differ"),
        (lambda: Choice([None]), "a string, a number or a boolean"),
        (lambda: Space({}), "at least one name"),
    ],
)
def test_bad_variables_are_refused(build, message):
    with pytest.raises(askt.InvalidArgumentError, match=message):
        build()


@dataclass(frozen=True)
class Pair(Kind):
    """A kind that askt does not have: two whole numbers in one variable."""

    low, high, whole, width = 0, 9, True, 2

    def scale(self, in_list_order=False):
        return Counted()

    def parameter(self, coordinate):
        return [int(each) for each in coordinate]

    def coordinate(self, parameter):
        return parameter


def test_a_kind_of_variable_needs_only_its_own_class_to_be_searched():
    space, guess = {"ends": Pair(), "gap": Float(0, 1)}, {"ends": [1, 2], "gap": 0.5}

    def distance(ends, gap):
        return abs(ends[0] - 7) + abs(ends[1] - 3) + gap

    result = askt.minimize(
        distance, space=space, x0=guess, constraints="gap >= 0.25", algorithm="lshade", budget=900, seed=1
    )
    assert result.params == {"ends": [7, 3], "gap": pytest.approx(0.25)}
    assert result.study.history().params[0] == guess
    assert result.study.history().to_pandas()["ends"][1] == [1, 2]
