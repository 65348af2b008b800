import dataclasses
import sqlite3
from contextlib import closing
from pathlib import Path
from unittest.mock import Mock

import pytest
import sqlalchemy as sa
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

import askt
from askt.algorithms.differential import shade
from askt.rules import driver
from askt.storage import tables
from askt.storage.sql import SqlStorage
from askt.storage.sqlite import Sqlite
from tests.study.making import answer, assert_same_run, finish, make


def sql(database, statement):
    with closing(sqlite3.connect(database)) as connection, connection:
        return connection.execute(statement).fetchall()


def test_migrations_build_the_tables_that_the_code_uses(database):
    with SqlStorage(database).database.engine.connect() as connection:
        context = MigrationContext.configure(connection, opts={"version_table": tables.VERSION_TABLE})
        assert context.get_current_revision() == tables.FORMAT
        assert compare_metadata(context, tables.metadata) == []


@pytest.mark.parametrize("content", [b"\n", b"x,y\n1,2\n" * 500, None], ids=["one-byte", "text", "other-database"])
def test_a_file_that_is_not_an_askt_database_is_refused_untouched(database, content):
    if content is None:
        sql(database, "CREATE TABLE studies (name)")
    else:
        Path(database).write_bytes(content)
    before = Path(database).read_bytes()
    for call in (make, askt.list_studies, lambda storage: askt.load_study("study", storage)):
        with pytest.raises(askt.IncompatibleStorageError, match="is not an askt database"):
            call(database)
    assert Path(database).read_bytes() == before


def test_a_newer_format_is_refused_with_both_versions(database):
    make(database).close()
    sql(database, "UPDATE askt_format SET version_num = '99'")
    with pytest.raises(askt.IncompatibleStorageError, match=f"format 99, .* up to format {tables.FORMAT}"):
        make(database, load_if_exists=True)


def test_another_version_of_an_algorithms_state_is_refused_with_both(database, monkeypatch):
    make(database)
    monkeypatch.setattr(shade, "SHADE", dataclasses.replace(shade.SHADE, version=2))
    with pytest.raises(askt.IncompatibleStorageError, match=r"version 1 of the state of shade, .* version 2"):
        make(database, load_if_exists=True)


def test_reading_creates_no_file(database):
    with pytest.raises(askt.StudyNotFoundError, match="no database at"):
        askt.load_study("study", database)
    assert not Path(database).exists()


@pytest.mark.parametrize(
    ("location", "message"),
    [
        ("{}", "is a folder"),
        ("{}/no/runs.db", "does not exist"),
        ("mysql://u:secret@h/d", "not 'mysql'"),
        ("", "no file"),
    ],
)
def test_unusable_locations_are_named(tmp_path, location, message):
    with pytest.raises(askt.AsktError, match=message):
        make(location.format(tmp_path))


def test_a_path_and_a_url_are_the_same_file(tmp_path):
    make(tmp_path / "a b?#%.db")
    make(f"sqlite:///{tmp_path}/runs.db")
    assert [len(askt.list_studies(str(tmp_path / name))) for name in ("a b?#%.db", "runs.db")] == [1, 1]


def test_results_are_synced_always_and_leases_unless_results_arrive_fast(database, monkeypatch):
    study, levels, begin = make(database), [], Sqlite.begin

    def watched(self, connection, *, write, sync):
        begin(self, connection, write=write, sync=sync)
        if write:
            levels.append(connection.scalar(sa.text("PRAGMA synchronous")))

    monkeypatch.setattr(Sqlite, "begin", watched)
    monkeypatch.setattr(driver, "FAST_RATE", 0)
    for lease in (60, 60, float("inf")):
        answer(study, study.ask(1, lease=lease))
    normal, full = 1, 2
    assert levels == [full, full, normal, full, full, full]
    assert sql(database, "PRAGMA journal_mode") == [("wal",)]


def test_tells_commit_while_a_viewer_holds_a_long_read(database):
    study = make(database)
    with closing(sqlite3.connect(database, isolation_level=None)) as viewer:
        viewer.execute("BEGIN")
        viewer.execute("SELECT * FROM askt_studies").fetchall()
        finish(study)
        assert viewer.execute("SELECT evaluations FROM askt_studies").fetchall() == [(0,)]
    assert askt.load_study("study", database).evaluations == 200


@pytest.mark.parametrize("durably", [False, True])
def test_an_interrupted_step_changes_nothing(database, monkeypatch, durably):
    study = make(database if durably else None)
    batch = study.ask()
    with monkeypatch.context() as patch:
        patch.setattr(shade, "binomial_crossover", Mock(side_effect=KeyboardInterrupt))
        with pytest.raises(KeyboardInterrupt):
            answer(study, batch)
    assert (study.evaluations, len(study.history())) == (0, 0)
    answer(study, batch)
    assert_same_run(finish(study), finish(make()))


def test_calls_read_no_more_after_a_long_history_than_after_a_short_one(database):
    """Counts the steps of SQLite's virtual machine, which no load on the machine changes."""

    def cost():
        steps = []

        def count(connection, _):
            connection.set_progress_handler(lambda: steps.append(1), 1)

        sa.event.listen(sa.pool.Pool, "connect", count)
        try:
            loaded = askt.load_study("study", database)
            answer(loaded, loaded.ask())
            loaded.tell([1], loaded.history(1, 1).values)
        finally:
            sa.event.remove(sa.pool.Pool, "connect", count)
        return len(steps)

    study, costs = make(database, options={"population": 500}, budget=10**6), []
    for evaluations in (1_000, 100_000):
        while study.evaluations < evaluations:
            answer(study, study.ask())
        costs.append(cost())
    assert costs[1] < 1.2 * costs[0]


def test_a_local_search_probe_writes_little_and_the_state_stops_growing(database):
    study = make(database, bounds=[(-5, 5)] * 1000, algorithm="cc-shade-ml-ls1", budget=40_000)
    while len(answer(study, study.ask())) > 1:
        pass
    state_bytes = "SELECT sum(length(payload)) FROM (SELECT * FROM askt_arrays UNION ALL SELECT * FROM askt_journal)"
    before, written = sql(database, state_bytes)[0][0], []
    for _ in range(60):
        sql(database, "PRAGMA wal_checkpoint(TRUNCATE)")
        assert len(answer(study, study.ask())) == 1
        written.append(Path(f"{database}-wal").stat().st_size)
    assert 0 < max(written) < 100_000 < before
    assert sql(database, state_bytes)[0][0] < before + 20_000
