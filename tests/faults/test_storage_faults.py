"""Full disks, failed commits and damaged rows."""

import resource
from pathlib import Path

import psutil
import pytest
import sqlalchemy as sa

import askt
from askt.storage import tables
from tests.faults.actors import Server
from tests.faults.damage import HARMS, execute, harm, use_everything, with_every_table_filled
from tests.server.calling import serving
from tests.study.making import answer, assert_same_run, finish, make


@pytest.mark.system
def test_a_tell_that_the_system_cannot_write_is_refused_and_succeeds_later(database):
    with Server(database) as server:
        study, process = make(server.url), psutil.Process(server.process.pid)
        batch, unlimited = study.ask(), process.rlimit(resource.RLIMIT_FSIZE)
        room_for_part_of_a_commit = Path(f"{database}-wal").stat().st_size + 5000
        process.rlimit(resource.RLIMIT_FSIZE, (room_for_part_of_a_commit, unlimited[1]))
        with pytest.raises(askt.StorageError, match=r"could not write to .*runs.db: disk I/O error"):
            answer(study, batch)
        assert (study.evaluations, len(study.history())) == (0, 0)
        process.rlimit(resource.RLIMIT_FSIZE, unlimited)
        answer(study, batch)
        server.kill()
    assert_same_run(finish(askt.load_study("study", database)), finish(make()))


def test_a_full_database_is_a_clear_error_and_the_same_tell_succeeds_later(database):
    settings = {"bounds": [(-5, 5)] * 100, "budget": 75}
    with serving(database) as server:
        study, engine = make(server.url, **settings), server.studies.backend.storage.database.engine
        batch = study.ask()

        def fill(connection, *_):
            connection.execute("PRAGMA max_page_count = 1")  # which SQLite raises to the pages in use

        sa.event.listen(engine, "checkout", fill)
        with pytest.raises(askt.StorageError, match="disk is full"):
            answer(study, batch)
        assert study.evaluations == 0
        sa.event.remove(engine, "checkout", fill)
        engine.dispose()
        answer(study, batch)
        assert_same_run(finish(study), finish(make(**settings)))


@pytest.mark.system
def test_a_commit_that_postgres_refuses_changes_nothing(postgres_url):
    with serving(postgres_url) as server:
        study = make(server.url)
        batch = study.ask()
        execute(
            postgres_url,
            "CREATE FUNCTION refuse() RETURNS trigger LANGUAGE plpgsql AS"
            " $$ BEGIN RAISE 'no space left on device' USING ERRCODE = 'disk_full'; END $$",
            "CREATE CONSTRAINT TRIGGER at_commit AFTER INSERT ON askt_journal"
            " INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION refuse()",
        )
        with pytest.raises(askt.StorageError, match="no space left"):
            answer(study, batch)
        assert study.evaluations == 0
        execute(postgres_url, "DROP TRIGGER at_commit ON askt_journal")
        answer(study, batch)
        assert_same_run(finish(study), finish(make()))


def test_a_commit_that_is_stored_but_reported_as_failed_counts_once(sql):
    with serving(sql) as server:
        study, database = make(server.url, budget=50), server.studies.backend.storage.database
        batch, commit, failures = study.ask(), database.engine.dialect.do_commit, [1]

        def commit_and_lose_the_answer(connection):
            commit(connection)
            if failures and failures.pop():
                raise database.engine.dialect.loaded_dbapi.OperationalError("the connection broke")

        database.engine.dialect.do_commit = commit_and_lose_the_answer
        answer(study, batch)
        assert (failures, study.evaluations) == ([], 25)
        assert_same_run(finish(study), finish(make(budget=50)))


def test_every_table_has_a_harm():
    assert {each.values[0] for each in HARMS} == set(tables.metadata.tables) - {tables.deleted.name}  # no study's own


@pytest.mark.parametrize(("table", "statement"), HARMS)
def test_a_damaged_study_is_refused_and_the_others_go_on(database, table, statement):
    with_every_table_filled(database).close()
    make(database, name="other", budget=25).close()
    harm(database, table, statement)
    with serving(database) as server:
        with pytest.raises(askt.DamagedStudyError, match=r"the study 'study' in .* is damaged"):
            use_everything(server.url)
        assert finish(askt.load_study("other", server.url)).evaluations == 25
        askt.delete_study("study", server.url)
        assert [each.name for each in askt.list_studies(server.url)] == ["other"]


@pytest.mark.system
def test_damage_is_found_in_postgres_too(postgres_url):
    with_every_table_filled(postgres_url).close()
    execute(postgres_url, "UPDATE askt_arrays SET payload = set_byte(payload, 900, get_byte(payload, 900) # 1)")
    with pytest.raises(askt.DamagedStudyError, match="checksum"):
        askt.load_study("study", postgres_url)


def test_a_damaged_summary_leaves_the_list_and_the_study_working(database):
    make(database).close()
    execute(database, "UPDATE askt_studies SET status = 'runninf', finish_reason = 'x', direction = 'y'")
    with serving(database) as server:
        assert [each.name for each in askt.list_studies(server.url)] == ["study"]
        assert finish(askt.load_study("study", server.url)).evaluations == 200
