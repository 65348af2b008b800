import lzma
from contextlib import closing
from pathlib import Path

import pytest
import sqlalchemy as sa

import askt
from askt.storage.sql import SqlStorage
from tests.storage.formats.write import FOLDER, contents
from tests.study.making import make


def test_reading_an_empty_database_creates_nothing_and_sees_a_later_study(sql, database, tmp_path):
    Path(database).touch()
    assert askt.list_studies(sql) == askt.backup(sql, tmp_path / "backup.db") == []
    for call in (askt.load_study, askt.delete_study):
        with pytest.raises(askt.StudyNotFoundError):
            call("study", sql)
    with closing(SqlStorage(sql, create=False)) as reader:
        assert sa.inspect(reader.database.engine).get_table_names() == []
        assert Path(database).stat().st_size == 0
        make(sql).close()
        assert [each.summary.name for each in reader.listed()] == ["study"]


def test_listing_and_copying_leave_an_older_format_as_it_is(database, tmp_path):
    Path(database).write_bytes(before := lzma.decompress((FOLDER / "format-1.db.xz").read_bytes()))
    first = askt.list_studies(database)[0]
    assert askt.copy_study(first.name, database, tmp_path / "copy.db") == first
    assert Path(database).read_bytes() == before
    assert contents(askt.load_study(first.name, tmp_path / "copy.db")) == contents(
        askt.load_study(first.name, database)
    )
