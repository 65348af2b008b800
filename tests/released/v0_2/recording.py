"""Hold the answers that a program gets to those that release 0.2 gave it.

A later answer may have more keys. It may not lack one, or change a value or its JSON type. Where the release does not
promise a value, such as a time, the record holds only its kind. A program run with `--record` writes its record.
"""

import json
import re
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

VARYING = {
    *("created", "updated", "rate", "time", "issued", "arrived", "age", "remaining"),
    *("uid", "cursor", "next_page_token", "inner", "uncertainty"),
}
ROUNDED = {"hypervolume", "reference"}
CLOSED = {"params": list, "outputs": list, "objectives": list, "margins": set}
"""The keys of these are the user's own names, so none may be added. All but the margins have an order."""
AND_SO_ON = "…"
"""Ends a text of which only the start is held."""


def kinds(value):
    """Numbers and texts become the names of their kinds. Those that stand for nothing or for no limit stay."""
    if isinstance(value, dict):
        return {key: kinds(each) for key, each in value.items()}
    if isinstance(value, list):
        return [kinds(each) for each in value]
    if value is None or isinstance(value, bool) or value in ("", "Infinity", "<number>"):
        return value
    return "<text>" if isinstance(value, str) else "<number>"


def steadied(value, varying, rounded=False):
    if isinstance(value, dict):
        return {
            key: kinds(each) if key in varying else steadied(each, varying, rounded or key in ROUNDED)
            for key, each in value.items()
        }
    if isinstance(value, list):
        return [steadied(each, varying, rounded) for each in value]
    return round(value, 9) if rounded and isinstance(value, float) else value


def opening(message):
    """Without the lists that may grow or change their order, or the words of Python's JSON parser."""
    ends = "; choose from|expected a table of|which is outside|is not JSON:|has no output '\\w+'"
    return re.sub(f"(?s)({ends}).*", rf"\1{AND_SO_ON}", message)


def differences(old, new, place="answer"):
    if isinstance(old, dict) and isinstance(new, dict):
        keys = CLOSED.get(place.rpartition(".")[2])
        if keys and keys(old) != keys(new):
            yield f"{place} had the keys {list(old)}, and now has {list(new)}"
        for key, each in old.items():
            yield from differences(each, new[key], f"{place}.{key}") if key in new else [f"{place}.{key} is gone"]
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for index, pair in enumerate(zip(old, new, strict=True)):
            yield from differences(*pair, f"{place}[{index}]")
    elif isinstance(old, str) and isinstance(new, str) and old.endswith(AND_SO_ON) and new.startswith(old[:-1]):
        return
    elif type(old) is not type(new) or old != new:
        yield f"{place} was {old!r:.400}, and is now {new!r:.400}"


class Record:
    """The answers to a program's calls, in order. They are kept beside the program, in a file of the same name."""

    def __init__(self, program):
        self._file = Path(program).with_suffix(".json")
        self._recording = sys.argv[1:] == ["--record"]
        self._released = [] if self._recording else json.loads(self._file.read_text(encoding="utf-8"))
        self._seen, self._changed = [], 0

    def hold(self, call, answer, varying=()):
        """Report any difference and go on, so that one run shows them all. `call` only labels the answer."""
        answer = steadied(answer, {*VARYING, *varying})
        if not self._recording and (found := list(differences(self._released[len(self._seen)][1], answer))):
            self._changed += 1
            print(f"{call:.300}", *found, sep="\n    ", flush=True)
        self._seen.append([f"{call:.300}", answer])

    def finish(self):
        if self._recording:
            lines = ",\n".join(json.dumps(each, ensure_ascii=False) for each in self._seen)
            self._file.write_text(f"[\n{lines}\n]\n", encoding="utf-8")
        elif self._changed or len(self._seen) != len(self._released):
            sys.exit(f"{self._changed} answers have changed; {len(self._seen)} of {len(self._released)} were compared")


@contextmanager
def server(database, *flags):
    """Run `askt serve` on loopback, and give its gRPC address and its HTTP URL."""
    ports = ["--listen", "127.0.0.1:0", "--http-listen", "127.0.0.1:0", "--log-level", "error"]
    command = [sys.executable, "-m", "askt", "serve", "--db", database, *ports, *flags]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            address = re.search(r"grpc://(127\.0\.0\.1:\d+)", process.stdout.readline())[1]
            yield address, re.search(r"http://127\.0\.0\.1:\d+", process.stdout.readline())[0]
        finally:
            process.kill()
