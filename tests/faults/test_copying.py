import _sqlite3
import ctypes
import json
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import askt
from askt.cli.app import main
from askt.storage import tables, transfer
from askt.storage.rows import Rows
from tests.faults.damage import HARMS, harm, with_every_table_filled
from tests.study.making import answer, assert_same_run, finish, make


@pytest.fixture
def target(tmp_path):
    return str(tmp_path / "target.db")


def go_on(storage):
    study = askt.load_study("study", storage)
    answer(study, study.ask(2, request_id="held"))
    return finish(study)


def test_a_study_goes_there_and_back_and_on_exactly(sql, tmp_path, target, monkeypatch):
    monkeypatch.setattr(transfer, "_PAGE_ROWS", 7)
    monkeypatch.setattr(transfer, "_PAGE_BYTES", 3000)
    original = with_every_table_filled(tmp_path / "first.db")
    make(sql, name="earlier").close()  # so that the copy gets another key
    assert askt.copy_study("study", tmp_path / "first.db", sql) == original.summary()
    assert askt.copy_study("study", sql, target) == askt.list_studies(target)[0] == original.summary()
    moved = askt.load_study("study", target)
    assert [lease.ids for lease in moved.leases()] == [lease.ids for lease in original.leases()]
    assert [report.time for report in moved.reports()] == [report.time for report in original.reports()]
    assert moved.history().reasons == original.history().reasons != {}
    expected = go_on(tmp_path / "first.db")
    assert_same_run(go_on(sql), expected)
    assert_same_run(go_on(target), expected)


def test_a_copy_is_of_one_moment_and_holds_up_no_tell(sql, target, monkeypatch):
    settings = {"bounds": [(-5, 5)] * 30, "budget": 400}
    study, pages = make(sql, **settings), transfer._pages
    answer(study, study.ask())

    def tell_a_generation_first(*arguments):
        with ThreadPoolExecutor(1) as other_thread:
            other_thread.submit(lambda: answer(study, study.ask())).result()
        return pages(*arguments)

    monkeypatch.setattr(transfer, "_pages", tell_a_generation_first)
    assert askt.copy_study("study", sql, target).evaluations == 25
    assert study.evaluations == 25 * (1 + len(tables.payload_tables))
    assert_same_run(finish(askt.load_study("study", target)), finish(make(**settings)))


def test_an_interrupted_copy_leaves_nothing_and_can_be_repeated(sql, target, monkeypatch):
    with_every_table_filled(target).close()
    insert = Rows.insert

    def stop_at_the_last_table(rows, table, payloads):
        if table is tables.payload_tables[-1]:
            raise KeyboardInterrupt
        insert(rows, table, payloads)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Rows, "insert", stop_at_the_last_table)
        askt.copy_study("study", target, sql)
    assert askt.list_studies(sql) == []
    assert askt.copy_study("study", target, sql) == askt.list_studies(target)[0]


def test_a_taken_name_is_refused(sql, target):
    make(target).close()
    before = finish(make(sql, budget=25)).summary()
    for source in (target, sql):
        with pytest.raises(askt.StudyExistsError, match="already has a study 'study'"):
            askt.copy_study("study", source, sql)
    assert askt.list_studies(sql) == [before]


@pytest.mark.parametrize(("table", "statement"), HARMS)
def test_damage_is_not_copied_and_costs_no_other_study_its_backup(database, target, table, statement):
    with_every_table_filled(database).close()
    make(database, name="other").close()
    harm(database, table, statement)
    with pytest.raises(askt.DamagedStudyError, match=r"has 1 studies but lacks 1: the study 'study' .* is damaged"):
        askt.backup(database, target)
    with pytest.raises(askt.DamagedStudyError):
        askt.copy_study("study", database, target)
    assert [each.name for each in askt.list_studies(target)] == ["other"]


@pytest.mark.parametrize("algorithm", ["async-shade", "cma-es"])
def test_a_backup_is_one_file_with_every_study(database, tmp_path, algorithm):
    studies = [make(database, name=name, algorithm=algorithm, guess=np.ones(3), keep="improvements") for name in "ab"]
    for _ in range(30):
        answer(studies[0], studies[0].ask(1))
    (folder := tmp_path / "backups").mkdir()
    assert askt.backup(database, folder / "monday.db") == askt.list_studies(database)
    assert [each.name for each in folder.iterdir()] == ["monday.db"]
    assert_same_run(finish(askt.load_study("a", folder / "monday.db"), n=9), finish(studies[0], n=9))


@pytest.fixture
def logs_persist():
    """Every new connection of this process keeps its -wal file at the end, as those of Apple's SQLite do."""
    library, persist_wal = ctypes.CDLL(getattr(_sqlite3, "__file__", None)), 10

    @ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_void_p, ctypes.c_void_p, ctypes.c_void_p)
    def on_open(handle, *_):
        library.sqlite3_file_control(ctypes.c_void_p(handle), b"main", persist_wal, ctypes.byref(ctypes.c_int(1)))
        return 0

    library.sqlite3_auto_extension(on_open)
    yield
    library.sqlite3_cancel_auto_extension(on_open)


def test_a_backup_works_where_sqlite_keeps_its_log_file(database, tmp_path, logs_persist):
    with make(database) as study:
        answer(study, study.ask(3))
    for _ in range(2):
        askt.backup(database, tmp_path / "monday.db")
        with askt.load_study("study", tmp_path / "monday.db") as copy:
            assert copy.evaluations == 3
        assert (tmp_path / "monday.db-wal").exists()
        (tmp_path / "monday.db").unlink()


def test_a_backup_is_not_put_beside_an_old_log(database, tmp_path):
    make(database).close()
    (tmp_path / "monday.db-wal").write_text("pages of another database")
    with pytest.raises(askt.InvalidArgumentError, match="-wal file exists"):
        askt.backup(database, tmp_path / "monday.db")


def test_an_interrupted_backup_leaves_no_file(database, tmp_path, monkeypatch):
    make(database).close()
    (folder := tmp_path / "backups").mkdir()
    monkeypatch.setattr(transfer, "_pages", lambda *_: sys.exit())
    with pytest.raises(SystemExit):
        askt.backup(database, folder / "monday.db")
    assert list(folder.iterdir()) == []


def test_mistakes_are_named_and_make_no_file(database, target, tmp_path):
    make(database).close()
    for error, message, call in [
        (askt.StudyNotFoundError, "did you mean 'study'", lambda: askt.copy_study("stdy", database, target)),
        (askt.StudyNotFoundError, "no database", lambda: askt.backup(tmp_path / "none.db", target)),
        (askt.InvalidArgumentError, "for a server", lambda: askt.copy_study("study", database, "grpc://")),
        (askt.InvalidArgumentError, "never replaces", lambda: askt.backup(database, database)),
        (askt.InvalidArgumentError, "is a SQLite file", lambda: askt.backup(database, f"sqlite:///{target}")),
        (askt.StorageError, "cannot write the backup", lambda: askt.backup(database, tmp_path / "none" / "a.db")),
    ]:
        with pytest.raises(error, match=message):
            call()
    assert [each.name for each in tmp_path.iterdir()] == ["runs.db"]


def test_the_commands_back_up_and_restore(database, target, tmp_path, monkeypatch, capsys):
    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["askt", *arguments])
        with pytest.raises(SystemExit) as end:
            main()
        return end.value.code, capsys.readouterr().out

    finish(make(database, budget=25)).close()
    assert run("backup", target, "--db", database) == (0, f"Copied study with 25 results.\nWrote {target}.\n")
    assert run("copy", "study", "--db", target, "--to", database) == (4, "")
    askt.delete_study("study", database)
    code, output = run("copy", "study", "--db", target, "--to", database, "--json")
    assert (code, json.loads(output)["evaluations"], askt.load_study("study", database).evaluations) == (0, 25, 25)
