"""The 64-bit keys that points, arrays and requests are stored under."""

from hashlib import blake2b


def key_of(content: bytes) -> int:
    return int.from_bytes(blake2b(content, digest_size=8).digest(), signed=True)
