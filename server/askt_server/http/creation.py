"""The body that creates a study: a study file, as JSON."""

from collections.abc import Mapping
from difflib import get_close_matches
from typing import Any, Literal

from pydantic import Field

from askt import limits
from askt.errors import InvalidArgumentError
from askt.rules.settings import Keep, Settings
from askt.rules.warm_start import WarmStart
from askt.space import Space
from askt.storage.contract import Direction
from askt.study.description import described_settings
from askt.study.wire import write_settings, write_warm_start
from askt_server.http.reading import Count, Fields, Id, Parameter, Several


class Variable(Fields):
    """A number between `low` and `high`, or one of `values`."""

    type: Literal["float", "int", "choice"] = "float"
    low: float = 0
    high: float = 0
    step: float | None = None
    log: bool = False
    values: Several[Parameter] = []
    ordered: bool | None = None


class Joining(Fields):
    load_if_exists: bool = False
    """Join the study of this name if there is one. Its settings must be these."""
    request_id: str = ""
    """Any unique text. A request that repeats it finds its own study rather than a taken name."""


class Description(Joining):
    """A study file."""

    name: str = "study"
    budget: Id = Field(examples=[100])
    """How many candidates to evaluate at most."""
    variables: dict[str, Variable] = Field(examples=[{"wall": {"low": 1, "high": 9}}])
    objectives: dict[str, Direction] | None = None
    """Outputs to optimize, by name. Without them it is the output `value`, in `direction`."""
    direction: Direction = "minimize"
    constraints: Several[str] = []
    """Such as "stress <= 250", over variables and outputs."""
    noisy: bool = False
    workers: Count = 1
    """How many evaluations will run at once."""
    algorithm: str = "auto"
    options: dict[str, Any] = {}
    seed: int | None = None
    target: float | None = None
    """Finish as soon as a feasible value is this good."""
    guess: Several[dict[str, Parameter]] = []
    """Points to evaluate first."""
    init_bounds: dict[str, tuple[float, float]] | None = None
    reuse: bool = False
    repair: bool = True
    keep: Keep | None = None
    max_tries: Count = 5
    run: dict[str, Any] = {}
    """Ignored: it is for `askt run`."""

    @classmethod
    def read(cls, body: Mapping[str, Any], *, from_text: bool = False) -> dict[str, Any]:
        """The reader of study files does the reading, so that both accept the same. The fields above only describe."""
        limits.check("the number of settings", len(body), 2 * len(cls.model_fields), "put variables under 'variables'")
        joining = {name: body[name] for name in body if get_close_matches(name[:50], Joining.model_fields, cutoff=0.8)}
        described = {name: value for name, value in body.items() if name not in joining and value != []}
        given = described_settings(_with_lists(described))
        guess, _ = given.pop("guess", None), given.pop("skip_outside", None)
        settings = Settings(given.pop("name", "study"), Space(given.pop("space")), **given)
        warm_start = write_warm_start(WarmStart.checked(settings.goal, guess, None))
        return Joining.read(joining) | {"settings": write_settings(settings), "warm_start": warm_start}


def _with_lists(described: dict[str, Any]) -> dict[str, Any]:
    """Put back the brackets of lists of one."""
    for name in ("objectives", "constraints"):
        if isinstance(described.get(name), str):
            described[name] = [described[name]]
    variables = described.get("variables")
    if "variables" in described and not isinstance(variables, dict):
        raise InvalidArgumentError('give the variables by name, as in "variables": {"wall": {"low": 1, "high": 9}}')
    for variable in variables.values() if variables else ():
        if isinstance(variable, dict) and isinstance(variable.get("values"), str | int | float):
            variable["values"] = [variable["values"]]
    return described
