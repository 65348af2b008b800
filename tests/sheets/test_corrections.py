import pytest

import askt
from askt.rules.leases import Release
from askt.rules.operations import RELEASE
from tests.sheets.lab import CLEAN, GUESSES, Sheet


@pytest.fixture
def sheet():
    return Sheet()


def test_a_sheet_corrects_and_tells_at_once(storage):
    sheet = Sheet(storage)
    sheet.tell(CLEAN)
    edited = CLEAN.replace("-0.001", "2.5").replace("O2,,", "O2,7,").replace("failed", "9").replace("1234.5", "failed")
    with pytest.raises(askt.ConflictError, match="--correct replaces it"):
        sheet.tell(edited)
    receipt = sheet.tell(edited, correct=True)
    assert (receipt.told, receipt.corrected, receipt.already_told) == (1, [1, 2, 5], 1)
    history = sheet.study.history()
    assert (history.values[1:].tolist(), history.failed[0], sheet.study.best.id) == ([2.5, 7, 1.234, 9], True, 4)
    assert history.replaced[2][0].value == -0.001
    assert sheet.tell(CLEAN).already_told == 4  # the file as it was before is a retry
    assert sheet.study.best.id == 4


def test_a_correction_leaves_the_digits_and_outputs_that_the_sheet_lacks(sheet):
    sheet.tell("id,value,mesh,notes\n1,1.23456789012345,fine,a\n2,1.234,fine,b\n")
    edited = "id,value,notes\n1,1.23456789,new\n2,1.23,b\n"
    assert sheet.tell(edited).edited == [1]
    receipt = sheet.tell(edited, correct=True)
    assert (receipt.corrected, receipt.rounded) == ([1], [2])
    assert sheet.study.history().outputs_at(0) == {"value": 1.23456789012345, "mesh": "fine", "notes": "new"}
    assert sheet.study.history().values[1] == 1.234


def test_a_point_is_stored_under_the_settings_that_were_run(storage):
    sheet = Sheet(storage)
    edited = (
        CLEAN.replace("7.25,2,Stähle", "7,3,al").replace("1.2345678901234567", "1.234568").replace("9.87654321", "9.9")
    )
    with pytest.raises(askt.InvalidArgumentError, match=r"row 3: ribs is '3'.*--as-run"):
        sheet.tell(edited)
    assert sheet.tell(edited, as_run=True).as_run == [2, 4]
    history = sheet.study.history()
    assert history.x.tolist() == [GUESSES[0], [7, 3, 0], [9.9, 4, 3], GUESSES[4]]
    assert history.replaced[2][0].x.tolist() == GUESSES[1]
    assert sheet.tell(edited).already_told == sheet.tell(CLEAN).already_told == 4


def test_moving_a_result_that_was_told_is_a_correction(sheet):
    sheet.tell(CLEAN)
    with pytest.raises(askt.ConflictError, match="row 3: candidate 2 already has its result under other settings"):
        sheet.tell(CLEAN.replace("7.25", "6"), as_run=True)
    assert sheet.tell(CLEAN.replace("7.25", "6"), as_run=True, correct=True).corrected == [2]
    assert sheet.study.best.params["width"] == 6


@pytest.mark.parametrize(
    "content",
    [
        "id,width,value\n1,7.25,1\n2,1.23,2\n",
        "id,ribs,value\n1,3,1\n2,1,\n3,2,\n",
        "id,alloy,value\n1,true,1\n4,al,2\n",
        "id,width,value\n1,9.87654321,1\n",
    ],
)
@pytest.mark.parametrize("intent", [{"correct": True}, {"as_run": True}])
def test_columns_that_were_sorted_apart_are_still_caught(sheet, content, intent):
    with pytest.raises(askt.InvalidArgumentError, match="sorted apart"):
        sheet.tell(content, **intent)
    assert sheet.study.evaluations == 0


def test_settings_that_were_run_must_be_inside_the_bounds(sheet):
    with pytest.raises(askt.InvalidArgumentError, match="row 2: width is '11', outside its bounds"):
        sheet.tell("id,width,value\n1,11,1\n", as_run=True)


def test_a_result_replaces_the_failure_of_a_candidate_that_was_given_up():
    sheet = Sheet(max_tries=1)
    sheet.study.release([2])
    sheet.study.ask(1)
    sheet.run.call(RELEASE, Release(worker=sheet.study.leases()[-1].worker, lost=True))
    assert sheet.study.summary().failures == 1
    assert (sheet.tell(CLEAN).told, sheet.study.best.id) == (4, 2)


def test_a_sheet_gives_the_point_that_a_correction_needs_and_the_study_did_not_keep():
    sheet = Sheet(keep="improvements", algorithm="async-shade")
    sheet.tell(CLEAN)
    receipt = sheet.tell(CLEAN.replace("1.234,b", "-5,b"), correct=True, as_run=True)
    assert (receipt.corrected, receipt.already_told, sheet.study.best.x.tolist()) == ([4], 3, GUESSES[3])
