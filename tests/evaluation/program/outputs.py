"""Read some text as a program's output."""

import askt
from askt.evaluation.program.blocks import Block
from askt.evaluation.program.reading import Layout
from askt.evaluation.program.sources import Sources
from askt.results.goal import Goal
from askt.space import Space

SPACE = Space({"width": askt.Float(0, 1)})


def reading(
    pattern=None,
    constraint_patterns=(),
    constraints=0,
    *,
    patterns=None,
    objectives=("value",),
    limits=(),
    derived=None,
    arrays=(),
    blocks=(),
    sweep=False,
    warnings=None,
):
    """Any warning is an error, unless there is a list for them."""

    def warn(topic, warning):
        assert warnings is not None, warning
        warnings.append(warning)

    goal = Goal(SPACE, dict.fromkeys(objectives, "minimize"), limits, derived, sweep=sweep)
    layout = Layout.checked(
        pattern, constraint_patterns, constraints, patterns, arrays, list(map(Block.checked, blocks))
    )
    layout.check_against(goal)
    sources = Sources(layout, goal, warn)
    sources.stream = sources.add("the output")
    return sources


def measured(output, *arguments, **settings):
    reader = reading(*arguments, **settings)
    reader.stream.feed(output if isinstance(output, bytes) else output.encode())
    return reader.result()


def units(output, *arguments, **settings):
    reader = reading(*arguments, **settings)
    reader.stream.feed(output.encode())
    reader.result()
    return reader.units


def read(output, *arguments, **settings):
    """The value, and with it any unnamed constraints."""
    outputs, constraints = measured(output, *arguments, **settings).values()
    return (outputs["value"], constraints) if constraints else outputs["value"]
