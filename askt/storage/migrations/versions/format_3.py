"""The third format: tables for large arrays and deleted studies. Older results are converted as they are read."""

import sqlalchemy as sa
from alembic import op

from askt.storage.older_summaries import asked_algorithms

revision = "3"
down_revision = "2"


def upgrade() -> None:
    op.create_table(
        "askt_outputs",
        sa.Column("study", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("key", sa.BigInteger, primary_key=True, autoincrement=False),
        sa.Column("payload", sa.LargeBinary, nullable=False),
    )
    op.create_table(
        "askt_deleted",
        sa.Column("lineage", sa.BigInteger, primary_key=True, autoincrement=False),
        sa.Column("revision", sa.BigInteger, nullable=False),
    )
    connection, relist = op.get_bind(), sa.text("UPDATE askt_studies SET algorithm = :algorithm WHERE name = :name")
    for name, algorithm in asked_algorithms(connection).items():
        connection.execute(relist, {"name": name, "algorithm": algorithm})
