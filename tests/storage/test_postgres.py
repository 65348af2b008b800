import psycopg
import pytest
from psycopg.conninfo import conninfo_to_dict, make_conninfo

import askt
from tests.postgres import free_port
from tests.study.making import answer, make

pytestmark = pytest.mark.system


@pytest.mark.parametrize(
    "form",
    [
        "host=127.0.0.1 port={port} user=askt dbname=postgres password={password}",
        "postgresql://askt:{password}@127.0.0.1:{closed},127.0.0.1:{port}/postgres?target_session_attrs=read-write",
        "host={folder} port={port} user=askt dbname=postgres password={password}",
        "postgresql://askt@/postgres?host={folder}&port={port}&password={password}",
    ],
    ids=["keywords", "several-hosts", "socket", "socket-in-url"],
)
def test_libpqs_forms_reach_the_database(postgres, form):
    location = form.format(port=postgres.port, closed=free_port(), password=postgres.password, folder=postgres.folder)
    make(location, name="reached").close()
    assert [each.name for each in askt.list_studies(postgres.url())] == ["reached"]
    askt.delete_study("reached", location)


@pytest.mark.parametrize("encoding", ["SQL_ASCII", "LATIN1"])
def test_a_database_in_another_encoding_works_or_is_named(postgres, encoding):
    postgres.execute(f"CREATE DATABASE {encoding} ENCODING '{encoding}' TEMPLATE template0")
    url = postgres.url().replace("/postgres?", f"/{encoding.lower()}?")
    with make(url, name="Tragflügel", space={"翼": askt.Float(0, 1)}) as study:
        answer(study, study.ask())
    assert [(each.name, each.evaluations) for each in askt.list_studies(url)] == [("Tragflügel", 25)]
    if encoding == "LATIN1":
        with pytest.raises(askt.StorageError, match='no equivalent in encoding "LATIN1"'):
            make(url, name="翼")
    else:
        make(url, name="翼").close()
        assert askt.list_studies(url)[1].name == "翼"


@pytest.mark.parametrize("setting", ["lock_timeout", "statement_timeout"])
def test_a_wait_for_a_lock_that_times_out_can_be_repeated(postgres_url, setting):
    with make(postgres_url) as study, psycopg.connect(postgres_url) as other:
        batch = study.ask(1)
        other.execute("SELECT * FROM askt_studies FOR UPDATE")
        impatient = make_conninfo(
            postgres_url, options=f"{conninfo_to_dict(postgres_url).get('options', '')} -c {setting}=2s"
        )
        with askt.load_study("study", impatient) as waiting:
            with pytest.raises(askt.UnavailableError, match=setting.replace("_", " ")):
                waiting.tell(batch.ids, [1.0])
            other.rollback()
            waiting.tell(batch.ids, [1.0])
        assert study.evaluations == 1
