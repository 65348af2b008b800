"""Sheets that may mean something else than they say: what is read, and the warning that goes with it."""

import openpyxl
import pytest

import askt
from tests.cli.invoking import askt_command

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

X = {"x": askt.Float(0, 1)}
ONE_VARIABLE = "budget = 9\nworkers = 4\nvariables.x = {low = 0, high = 9}\n"
SHARES = 'budget = 20\nseed = 1\nworkers = 4\nconstraints = ["a + b + c == 100"]\n[variables]\n' + "".join(
    f"{name} = {{low = 0, high = 100}}\n" for name in "abc"
)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def started(folder):
    def start(text, space=X, **settings):
        (folder / "old.csv").write_text(text)
        return askt.create_study(space=space, budget=9, evaluated="old.csv", **settings)

    return start


@pytest.fixture
def created(folder):
    def create(description):
        (folder / "s.toml").write_text(description)
        assert askt_command("create s.toml").code == 0
        return askt.load_study("s", "askt.db")

    return create


@pytest.mark.parametrize(
    ("column", "state", "imported"),
    [("state", "PRUNED", 1), ("trial_status", "ABANDONED", 1), ("Status", "running", 1), ("state", "FAIL", 2)],
)
def test_a_run_that_says_it_did_not_complete_is_no_success(started, column, state, imported):
    with pytest.warns(UserWarning, match=rf"1 row \(3\) was .* since {column} is '{state}'"):
        study = started(f"number,value,params_x,{column}\n0,0.5,0.2,COMPLETE\n1,0.01,0.9,{state}\n")
    assert (study.best.value, study.imported) == (0.5, imported)


def test_a_state_that_only_hints_at_trouble_loses_no_result(started):
    assert started("x,value,status,limit_state\n0.1,1,0 errors,bolt failure\n").best.value == 1
    with pytest.warns(UserWarning, match="counts as a success"):
        assert started("x,value,status\n0.1,1,stopped: converged\n").best.value == 1


def test_a_column_named_failure_fails_its_rows(created):
    study = created(ONE_VARIABLE)
    askt_command("ask s -n 2")
    for _ in ("once", "and again"):
        assert askt_command("tell s -", stdin="id,value,failure\n1,0,no mesh\n2,5,\n").code == 0
    assert (study.best.id, study.history().reasons) == (2, {1: "no mesh"})


def test_a_told_row_with_a_doubtful_state_or_half_a_result_gets_a_warning(created):
    created('constraints = ["g <= 1"]\n' + ONE_VARIABLE)
    askt_command("ask s -n 2")
    told = askt_command("tell s -", stdin="id,value,g,status\n1,0,0,crashed\n2,,4,\n")
    assert "status = 'crashed' counts as a success" in told.err
    assert "1 row (3) was left for later, since value is blank" in told.err


@pytest.mark.parametrize(
    ("row", "treatment"),
    [("0.3,,4", "left out, since a is blank"), (",1,4", "for want of parameters"), ("0.3,,", "not done yet")],
)
def test_rows_that_a_warm_start_leaves_out_are_counted_and_named(started, row, treatment):
    with pytest.warns(UserWarning, match=rf"2 rows \(3, 4\) were .*{treatment}"):
        study = started(f"x,a,b\n0.1,1,2\n{row}\n{row}\n", objectives=["a", "b"])
    assert study.imported == 1


@pytest.mark.parametrize(
    ("variable", "cell", "taken"),
    [
        (askt.Choice([0.1, 0.25, 0.5]), "0.2", 0.25),
        (askt.Choice(["Co", "Ni"]), "CO", "Co"),
        (askt.Choice(["007", "010"]), "7", "007"),
        (askt.Float(0.14, 1), "0.1", 0.14),
    ],
)
def test_a_cell_that_is_taken_for_a_similar_value_is_named(started, variable, cell, taken):
    with pytest.warns(UserWarning, match=f"c is '{cell}', which was taken for .*{taken!r}"):
        assert started(f"c,value\n{cell},1\n", {"c": variable}).best.params == {"c": taken}


@pytest.mark.parametrize(("values", "cell"), [([0.25, 0.5], "0.50"), ([True, False], "TRUE"), (["-O2", "-O3"], "'-O2")])
def test_another_spelling_of_a_choice_is_no_guess(started, values, cell):
    assert started(f"c,value\n{cell},1\n", {"c": askt.Choice(values)}).imported == 1


def test_add_and_enqueue_name_their_guesses(created):
    created("budget = 9\nvariables.c = {values = [0.1, 0.25]}\n")
    assert "taken for 0.25" in askt_command("add s c=0.2 value=1").err
    assert "taken for 0.25" in askt_command("enqueue s c=0.2").err


@pytest.mark.parametrize("cell", ["9007199254740993", "9007199254740993.0", '"9,007,199,254,740,993"'])
def test_a_long_whole_number_keeps_its_digits(started, cell):
    assert started(f"x,value,job\n0.1,1.5,{cell}\n").best.outputs["job"] == 2**53 + 1


def test_a_row_that_was_run_otherwise_is_stored_as_typed(created):
    study = created(SHARES)
    askt_command("ask s -n 1")
    study.enqueue([53.1, 14.600095, 32.299905])
    askt_command("ask s -n 1")
    assert askt_command("tell s - --as-run", stdin="id,a,b,c,value\n2,52.65,14.60,32.75,1\n").code == 0
    assert (study.best.x.tolist(), study.best.feasible) == ([52.65, 14.6, 32.75], True)
    assert askt_command("correct s 2 b=14.60001").code == 0
    assert study.best.x[1] == 14.60001


def test_a_parameter_that_is_no_number_is_not_blamed_on_sorting(created):
    created(ONE_VARIABLE)
    askt_command("ask s -n 1")
    refusal = askt_command("tell s -", stdin="id,x,value\n1,n/a,1\n").err
    assert ("x is 'n/a', which is not a number" in refusal, "sorted" in refusal) == (True, False)


@pytest.mark.parametrize(
    ("cells", "formats", "warns"),
    [
        ([62, 0.85, 40], ["General", "0%", "General"], True),
        ([0.62, 0.85, 0.4], ["0%", "0.0%", "0%"], False),
        ([62, 85, 40], ["General", '0"%"', "0\\%"], False),
    ],
)
def test_percentages_beside_plain_numbers_get_a_warning(created, cells, formats, warns):
    created(ONE_VARIABLE)
    askt_command("ask s -n 3 --out r.xlsx")
    workbook = openpyxl.load_workbook("r.xlsx")
    for row, (value, number_format) in enumerate(zip(cells, formats, strict=True), start=2):
        workbook.active.cell(row, 3, value).number_format = number_format
    workbook.save("r.xlsx")
    told = askt_command("tell s r.xlsx")
    assert (told.code, "1 row (3) was read with value as a hundredth" in told.err, bool(told.err)) == (0, warns, warns)


def test_adding_settings_that_have_a_result_points_to_correct(created, folder):
    study = created(ONE_VARIABLE)

    def add(rows):
        (folder / "lab.csv").write_text(f"x,value\n{rows}")
        return askt_command("add s lab.csv").err

    assert add("1,5\n2,0.7\n") == add("1,5\n2,0.7\n1,5.1\n") == ""
    assert "already had a result at the same settings, under the ids -2," in (mended := add("1,5\n2,7\n1,5.1\n"))
    assert "askt correct s -2 failed" in mended
    study.tell(batch := study.ask(1), 3.0)
    assert "under the ids 1," in askt_command(f"add s x={batch.x.item():.12g} value=4").err
