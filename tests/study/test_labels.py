"""What has a name or an id is matched by it, in pandas and in Python's own records."""

from collections import namedtuple

import numpy as np
import pandas as pd
import pytest

import askt

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

SPACE = {"x": askt.Float(0, 1), "y": askt.Float(0, 1), "teeth": askt.Choice([2, 0, 1])}
POINT = {"teeth": 2, "y": 0.1, "x": 0.9}
Point = namedtuple("Point", POINT)
FORMS = {
    "table": pd.DataFrame([POINT]),
    "series": pd.Series(POINT),
    "list of series": [pd.Series(POINT)],
    "prefixed": pd.DataFrame([POINT]).add_prefix("params_"),
    "named tuple": Point(**POINT),
    "named tuples": list(pd.DataFrame([POINT]).itertuples(index=False)),
    "structured array": pd.DataFrame([POINT]).to_records(index=False),
}


def make(**settings):
    return askt.create_study(
        **{
            "space": SPACE,
            "budget": 20,
            "seed": 1,
            "algorithm": "gde3" if len(settings.get("objectives", ())) > 1 else "de",
        }
        | settings
    )


@pytest.mark.parametrize("points", FORMS.values(), ids=FORMS)
def test_labelled_points_are_read_by_name_wherever_points_are_taken(points):
    added, enqueued, moved = make(), make(), make()
    added.add(points, [1.0])
    enqueued.enqueue(points)
    moved.tell(moved.ask(1), [1.0], points=points)
    assert added.best.params == moved.best.params == make(evaluated=(points, [1.0])).best.params == POINT
    assert enqueued.ask(1).params == make(guess=points).ask(1).params == [POINT]


@pytest.mark.parametrize(
    ("points", "cause"),
    [
        (pd.DataFrame([POINT]).rename(columns={"y": "z"}), "unknown variable 'z'"),
        (pd.Series([0.1, 0.2, 1], ["a", "b", "c"]), "unknown variable 'a'"),
        (pd.DataFrame([[0.1, 0.2, 1]], columns=["x", "x", "teeth"]), "'x' is used twice"),
        (pd.DataFrame({"x": [0.1, 0.2, 1]})["x"], "y: the value is missing"),
    ],
)
def test_labels_that_do_not_fit_the_variables_are_refused(points, cause):
    with pytest.raises(askt.InvalidArgumentError, match=cause):
        make().enqueue(points)


def test_points_go_by_position_where_either_side_has_no_names():
    assert make(guess=pd.DataFrame([[0.9, 0.1, 0]])).ask(1).params == [POINT]
    with pytest.warns(UserWarning, match="count by position") as caught:
        study = askt.create_study([(0, 1)] * 2, budget=9, guess=pd.DataFrame({"b": [0.1], "a": [0.9]}))
    assert (study.ask(1).x.tolist(), caught[0].filename) == ([[0.1, 0.9]], __file__)


def test_first_bounds_in_a_table_go_by_its_index():
    first = make(init_bounds=pd.DataFrame({"low": [0.8, 0], "high": [1, 0.1]}, index=["y", "x"])).ask().x
    assert (first[:, 0].max() <= 0.1, first[:, 1].min() >= 0.8) == (True, True)


TABLE = pd.DataFrame({"id": [3, 1, 2], "m": [30.0, 10.0, 20.0]})


@pytest.mark.parametrize(
    "results",
    [
        TABLE,
        TABLE.rename(columns={"id": "ID"}),
        TABLE.astype({"id": float}),
        TABLE.set_index("id"),
        TABLE.set_index("id")["m"],
        TABLE.set_index("id")["m"].rename_axis(None),
        TABLE.to_dict("list"),
        TABLE.to_dict("records"),
        TABLE.to_records(index=False),
        list(TABLE.itertuples(index=False)),
        [row for _, row in TABLE.iterrows()],
    ],
)
def test_results_that_carry_their_ids_are_matched_by_them(results):
    study = make(objectives=["m"])
    study.tell(study.ask(3), results)
    assert (study.history().values.tolist(), study.output_names) == ([10, 20, 30], ["m"])


def test_points_and_constraints_that_carry_ids_are_matched_too():
    study = make(objectives=["m"])
    points = pd.DataFrame([POINT | {"id": each, "x": each / 10} for each in (2, 3, 1)])
    study.tell(study.ask(3), TABLE, pd.DataFrame({"id": [2, 1, 3], "g": [-2, -1, -3]}), points=points)
    assert (study.history().x[:, 0].tolist(), study.history().constraints.tolist()) == (
        [0.1, 0.2, 0.3],
        [[-1], [-2], [-3]],
    )


def test_an_id_that_is_no_candidates_stays_an_output_with_a_warning():
    study = make(objectives=["m"])
    with pytest.warns(UserWarning, match="not their candidate's"):
        study.tell(study.ask(3), TABLE.assign(id=[701, 702, 703]))
    assert (study.history().values.tolist(), study.history().outputs["id"].tolist()) == ([30, 10, 20], [701, 702, 703])


@pytest.mark.parametrize("ids", [[4, 5, 6], [1, 2, 2], [1, 2, 999]])
def test_the_ids_of_other_candidates_are_refused(ids):
    study = make(objectives=["m"])
    with pytest.raises(askt.InvalidArgumentError, match=r"told for the candidates \[1, 2, 3\]"):
        study.tell(study.ask(3), TABLE.assign(id=ids))
    with pytest.warns(UserWarning, match="in the order given"):
        study.tell([1, 2, 3], TABLE.assign(id=[0, 1, 2]))


def test_labels_that_name_no_objective_get_a_warning():
    study = make(objectives=["a", "b"])
    with pytest.warns(UserWarning, match="taken in order for a, b"):
        study.tell(study.ask(1), pd.Series({"B": 2, "A": 1}))


def test_row_numbers_that_are_left_from_a_filter_are_not_taken_for_ids():
    table = pd.DataFrame({"id": [4, 3, 1, 2], "m": [None, 30, 10, 20]}).dropna()
    studies = [make(objectives=["m"]) for _ in range(2)]
    for study in studies:
        study.ask(4)
    studies[0].tell(table["id"], table["m"])
    with pytest.warns(UserWarning, match="if their index holds the ids, name it"):
        studies[1].tell(table["id"].tolist(), table["m"])
    assert [study.history().values.tolist() for study in studies] == [[10, 20, 30]] * 2


def test_the_parts_of_one_table_stay_together():
    study, table = make(objectives=["m"]), TABLE.assign(g=[-3, -1, -2])
    batch = study.ask(3)
    with pytest.raises(askt.InvalidArgumentError, match="the constraints have none"):
        study.tell(batch, TABLE, [-3, -1, -2])
    with pytest.raises(askt.InvalidArgumentError, match="index=False"):
        study.tell(batch, list(TABLE.set_index("id").itertuples()))
    study.tell(batch, table[["id", "m"]], table[["g"]])
    assert study.history().constraints.tolist() == [[-1], [-2], [-3]]


def test_an_inner_diameter_is_no_id():
    study = askt.create_study(space={"ID": askt.Float(0, 20)}, constraints=["Id <= 5"], budget=9, algorithm="de")
    study.tell(study.ask(1), {"value": 1, "Id": 1, "iD": 12, "id": 2.5}, points=[{"ID": 1.0}])
    assert (study.best.outputs, study.best.params) == ({"value": 1, "Id": 1, "iD": 12, "id": 2.5}, {"ID": 1})


def test_a_table_of_coordinates_is_read_with_a_warning():
    with pytest.warns(UserWarning, match="count by position"):
        askt.create_study([(0, 1)] * 2, budget=9).add(pd.DataFrame({"x1": [0.1], "x2": [0.9]}), [1])
    with pytest.warns(UserWarning, match="a place in its list"):
        study = make(space={"alloy": askt.Choice(["al", "ti"])}, guess=pd.DataFrame({"alloy": [1.0]}))
    assert study.ask(1).params == [{"alloy": "ti"}]


def test_a_sorted_index_is_no_id():
    study = make()
    study.tell(study.ask(3), pd.Series([3.0, 1.0, 2.0]).sort_values())
    assert study.history().values.tolist() == [1, 2, 3]


def test_results_from_elsewhere_follow_their_points_by_id_and_any_other_index_is_doubted():
    table = pd.DataFrame([POINT | {"id": each, "x": each / 10, "value": each} for each in (1, 2)]).set_index("id")
    study = make(evaluated=(table[list(SPACE)], table["value"][::-1]))
    assert study.best.params["x"] == 0.1
    with pytest.warns(UserWarning, match="paired by position"):
        make().add(table[list(SPACE)].reset_index(drop=True), table["value"].reset_index(drop=True)[::-1])


@pytest.mark.parametrize("form", [pd.Series, lambda outputs: namedtuple("Outputs", outputs)(**outputs)])
def test_the_outputs_of_one_result_are_read_by_name(form):
    settings = {"objectives": ["a"], "constraints": ["b <= 5"]}
    for each in (settings, {"objectives": ["a", "b"]}):
        study = make(**each)
        study.tell(study.ask(1), form({"b": 2.0, "a": 1.0}))
        study.tell(study.ask(1), [form({"b": 4.0, "a": 3.0})])
        assert [study.history().outputs[name].tolist() for name in "ab"] == [[1, 3], [2, 4]]
        result = askt.minimize(lambda x: form({"b": 2.0, "a": 1.0}), [(0, 1)], budget=2, algorithm="auto", **each)
        assert result.outputs == {"a": 1, "b": 2}


def test_a_missing_cell_of_a_nullable_column_is_a_failure():
    study = make()
    study.tell(study.ask(2), pd.DataFrame({"value": pd.array([None, 1.5], dtype="Float64")}))
    assert np.array_equal(study.history().values, [np.nan, 1.5], equal_nan=True)
