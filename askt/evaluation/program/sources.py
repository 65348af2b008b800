"""One evaluation's result, from all that it wrote: each command's output, its result files and its blocks."""

import math
from collections.abc import Iterator
from pathlib import Path

from askt.evaluation.program import named
from askt.evaluation.program.blocks import BlockReading
from askt.evaluation.program.numbers import UnreadableError
from askt.evaluation.program.patterns import Warn
from askt.evaluation.program.reading import Layout, Reading
from askt.evaluation.program.stream import Stream
from askt.results.goal import DEFAULT_OBJECTIVE, Goal
from askt.results.outputs import Output
from askt.results.table import Record


class Sources:
    """Each source is read apart, in its own encoding. Of several that have an output, the last counts."""

    def __init__(self, layout: Layout, goal: Goal, warn: Warn) -> None:
        self._layout, self._goal, self._warn = layout, goal, warn
        self._readings: list[tuple[str, Reading]] = []
        self._blocks = list(map(BlockReading, layout.blocks))
        self._block_streams = {block.file: self._for_blocks(block.file) for block in layout.blocks}
        self.outputs: dict[str, Output] = {}
        """Those that have been read, also if `result` then failed."""
        self.units: dict[str, list[str]] = {}
        self._origins: dict[str, tuple[str, Reading | BlockReading]] = {}

    def add(self, label: str) -> Stream:
        """The stream for a further source."""
        self._readings.append((label, Reading(self._layout, self._goal, self._warn)))
        return self._readings[-1][1].stream

    def feed_blocks(self, data: bytes) -> None:
        """Standard output, for the blocks that name no file."""
        if stream := self._block_streams.get(None):
            stream.feed(data)

    def where(self, name: str) -> str:
        label, reading = self._origins[name]
        return label + reading.where(name)

    def result(self, folder: Path = Path()) -> Record:
        """`folder` has the blocks' files."""
        for block in self._read_blocks(folder):
            for name, array in block.arrays().items():
                self.outputs[name], self._origins[name] = array, ("", block)
        constraints = self._read_all()
        named.check_array_numbers(named.array_numbers(self.outputs))
        for _, reading in self._readings:
            reading.check_operands(self.outputs)
        for name in self._goal.needed:
            if isinstance(output := self.outputs.get(name), float) and math.isnan(output):
                raise UnreadableError(f"{'the value' if name == DEFAULT_OBJECTIVE else name} is NaN")
        if any(map(math.isnan, constraints)):
            raise UnreadableError("a constraint is NaN")
        return {"outputs": self.outputs, "constraints": tuple(constraints)}

    def _for_blocks(self, file: Path | None) -> Stream:
        def feed(piece: str) -> None:
            for each in (each for each in self._blocks if each.block.file == file):
                each.feed(piece)

        return Stream(once=feed, expected=[word for each in self._layout.blocks for word in each.after.split()])

    def _read_blocks(self, folder: Path) -> Iterator[BlockReading]:
        for file, stream in self._block_streams.items():
            if file is not None:
                stream.feed_file(folder / file)
            stream.text()  # settles the encoding of a short one
            for each in (each for each in self._blocks if each.block.file == file):
                each.feed(stream.rest(), last=True)
                yield each

    def _read_all(self) -> list[float]:
        """Returns the unnamed constraints. Bare numbers count only in the last source, if none has the name."""
        *earlier, (label, last) = self._readings
        takes_all = bool(earlier or self._blocks or self._goal.value_is_optional)
        is_bare_first = not earlier or bool(self._layout.trailing_constraints)
        constraints = self._read(label, last, bare=is_bare_first, takes_all=takes_all)
        for each in reversed(earlier):
            found = self._read(*each, bare=False, takes_all=True)
            constraints = constraints or found
        if not is_bare_first and last.absent.keys() & self._goal.objectives.keys() - self.outputs.keys():
            self._read(label, last, bare=True, takes_all=True)
        self._refuse_absent(last)
        for searches in zip(*(reading.constraints for _, reading in reversed(self._readings)), strict=True):
            constraints.append(next((each for each in searches if each.has_match), searches[0]).number(self._warn))
        return constraints

    def _read(self, label: str, reading: Reading, *, bare: bool, takes_all: bool) -> list[float]:
        try:
            outputs, constraints = reading.read(self.outputs.keys(), bare=bare, takes_all=takes_all)
        except UnreadableError as error:
            raise UnreadableError(f"{label}: {error}" if len(self._readings) > 1 else str(error)) from None
        for name in outputs.keys() - self.outputs.keys():
            self._origins[name] = f"{label}, ", reading
            self.units |= {name: reading.units[name]} if name in reading.units else {}
        self.outputs |= {name: each for name, each in outputs.items() if name not in self.outputs}
        return constraints

    def _refuse_absent(self, last: Reading) -> None:
        labels = ", ".join(label for label, _ in self._readings)
        for name, why in last.absent.items():
            if name in self.outputs or (name == DEFAULT_OBJECTIVE and self._is_value_spared()):
                continue
            if name not in self._goal.needed and name not in self._layout.arrays:
                self._warn(f"optional {name}", f"a result is stored without {name}: {why}")
            elif len(self._readings) > 1:
                raise UnreadableError(f"found no {name!r} in {labels}. In the last, {why}")
            else:
                raise UnreadableError(why)

    def _is_value_spared(self) -> bool:
        has_pattern = self._layout.value is not None or DEFAULT_OBJECTIVE in self._layout.outputs
        return self._goal.value_is_optional and bool(self.outputs) and not has_pattern
