"""Formats 1 and 2 list a study under the algorithm that runs. Today it is listed under the one that was asked for."""

from contextlib import suppress
from typing import Any

import sqlalchemy as sa

from askt.storage import codec

_SETUPS = sa.text("SELECT name, payload FROM askt_studies JOIN askt_setup ON study = id")


def asked_algorithms(connection: sa.Connection) -> dict[str, str]:
    """By the study's name. One whose setup is damaged is left out here, and says so when it is opened."""
    found = {}
    for name, payload in connection.execute(_SETUPS):
        with suppress(codec.UnreadableError):
            found[name] = codec.decode(Any, bytes(payload))["settings"]["algorithm"]
    return found
