"""A study with rows in every table, and ways to harm them."""

import sqlite3
from contextlib import closing
from unittest.mock import patch

import numpy as np
import pytest

import askt
from askt.results.given import checked_results
from askt.rules.cursor import Cursor
from askt.rules.operations import ADD
from askt.rules.results import Add
from askt.storage.sql import SqlStorage
from tests.study.making import answer, make

_FLIP = "UPDATE {table} SET payload = flipped(payload) WHERE study = 1"
_LOSE_FIRST = "DELETE FROM {table} WHERE study = 1 AND key = (SELECT min(key) FROM {table} WHERE study = 1)"
_KINDS = ("journal", "arrays", "setup", "history", "reports", "known", "corrections", "requests", "outputs")

HARMS = [
    *(pytest.param(f"askt_{kind}", _FLIP, id=f"a bit of {kind}") for kind in _KINDS),
    *(pytest.param(f"askt_{kind}", _LOSE_FIRST, id=f"a row of {kind}") for kind in _KINDS[:4]),
    pytest.param("askt_studies", "UPDATE {table} SET revision = revision + 1 WHERE id = 1", id="the revision"),
]
# Whole numbers in a small range come up again, so the known results are read as well as written.
SETTINGS = {"space": {f"n{place}": askt.Int(0, int(place < 9)) for place in range(100)}, "reuse": True}


def with_every_table_filled(storage):
    """Two generations are closed; of the third, some are told, some failed and some leased."""
    study = make(storage, **SETTINGS)
    for _ in range(2):
        answer(study, study.ask())
    answer(study, study.ask(5))
    study.fail(study.ask(1), "mesh broke")
    study.ask(2, lease=float("inf"), request_id="held")
    study.correct([1], {"value": 1e6, "curve": np.arange(100.0)})
    results = checked_results(study.goal, np.arange(1), [1e6])
    study._run.call(ADD, Add(results._replace(x=np.zeros((1, 100))), "added"))  # as a server does for a client
    return study


def use_everything(storage):
    study = askt.load_study("study", storage)
    study.history(), study.reports()
    study.history(1, 1).outputs["curve"][0]
    study.history(since=Cursor(0, (), 0, 0).text(study._setup.uid))
    with patch("askt.study.remote.secrets.token_hex", return_value="added"):
        study.add(np.zeros((1, 100)), [1e6])
    answer(study, study.ask(2, request_id="held"))
    answer(study, study.ask())


def harm(database, table, statement):
    with closing(sqlite3.connect(database)) as connection, connection:
        connection.create_function("flipped", 1, lambda payload: payload[:-1] + bytes([payload[-1] ^ 1]))
        assert connection.execute(statement.format(table=table)).rowcount


def execute(location, *statements):
    with closing(SqlStorage(location)) as storage, storage.database.transaction(write=True) as connection:
        for statement in statements:
            connection.exec_driver_sql(statement)
