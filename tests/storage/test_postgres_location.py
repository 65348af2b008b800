import traceback

import pytest

import askt
from askt.storage.postgres import connection_settings, label, names_postgres
from tests.postgres import free_port
from tests.study.making import make

LOGIN = {"user": "u", "password": "secret"}


@pytest.mark.parametrize(
    ("location", "settings", "shown"),
    [
        ("host=db dbname=s password=secret", {"host": "db", "dbname": "s", "password": "secret"}, "db/s"),
        (r" dbname = s password='a secret\'://'", {"dbname": "s", "password": "a secret'://"}, "/s"),
        ("connect_timeout=3 service=lab", {"connect_timeout": "3", "service": "lab"}, "/?service=lab"),
        ("postgres://u:secret@a:1,b:2/s", LOGIN | {"host": "a,b", "port": "1,2", "dbname": "s"}, "u:***@a:1,b:2/s"),
        ("postgresql://%2Frun%2Fpg/s", {"host": "/run/pg", "dbname": "s"}, "%2Frun%2Fpg/s"),
        ("postgresql:///s?host=/run/pg", {"host": "/run/pg", "dbname": "s"}, "%2Frun%2Fpg/s"),
        ("postgresql://[::1]:7?password=secret", {"host": "::1", "port": "7", "password": "secret"}, "[::1]:7/"),
        ("postgresql://h:7/?password=a@secret", {"host": "h", "port": "7", "password": "a@secret"}, "h:7/"),
        ("postgresql+psycopg2://u:secret@h", LOGIN | {"host": "h"}, "u:***@h/"),
        ("postgresql://u:1/secret@h", {"user": "u", "password": "1/secret", "host": "h"}, "u:***@h/"),
        ("postgresql://u:secret%@h", {"user": "u", "password": "secret%", "host": "h"}, "u:***@h/"),
        ("postgresql://u@corp:secret@h", {"user": "u@corp", "password": "secret", "host": "h"}, "u@corp:***@h/"),
        ("postgresql:///?host=a:1&host=b:2", {"host": "a,b", "port": "1,2"}, "a:1,b:2/"),
    ],
)
def test_every_form_is_read_and_shown_without_its_password(location, settings, shown):
    assert names_postgres(location)
    assert (connection_settings(location), label(settings)) == (settings, f"postgresql://{shown}")


@pytest.mark.parametrize("path", ["runs.db", "lr=0.1", "user=ann/runs.db", "./host=a", "postgres.db", "my host=a"])
def test_a_file_stays_a_file(path):
    assert not names_postgres(path)


@pytest.mark.parametrize(
    "form",
    [
        "host=127.0.0.1 port={port} password=secret",
        "host=127.0.0.1 port={port} password=my secret",
        "host=127.0.0.1 port={port} password='secret",
        "host=127.0.0.1 port={port} pasword=secret",
        "postgresql://u:a@secret@127.0.0.1:{port}/s",
        "postgresql://u:secret@127.0.0.1:{port}/s?sslmod=require",
        "postgresql://u:secret@[::1:{port}/s",
        "postgresql:/u:secret@127.0.0.1:{port}/s",
        "jdbc:postgresql://127.0.0.1:{port}/s?password=secret",
    ],
)
def test_a_location_that_fails_makes_no_file_and_shows_no_password(form, tmp_path, monkeypatch, database):
    make(database).close()
    monkeypatch.chdir(tmp_path)
    location = form.format(port=free_port())
    for call in (make, askt.list_studies, lambda target: askt.backup(database, target)):
        with pytest.raises(askt.AsktError) as refusal:
            call(location)
        assert "secret" not in "".join(traceback.format_exception(refusal.value))
    assert [each.name for each in tmp_path.iterdir()] == ["runs.db"]
