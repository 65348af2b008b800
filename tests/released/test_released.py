"""What a release offered works in every later one. Each folder beside this file was written against one."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.released import surface
from tests.test_docs import ROOT, examples

HERE = Path(__file__).parent


def in_each_release(argument, pattern):
    """Run a test on every file that matches, in the folder of every release."""
    files = sorted(HERE.glob(f"v*/{pattern}"))
    assert files, pattern
    return pytest.mark.parametrize(argument, files, ids=lambda file: str(file.relative_to(HERE)))


def run(*command, cwd, **variables):
    result = subprocess.run(command, cwd=cwd, env=os.environ | variables, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr


def takes_every_call_of(old, new):
    """Arguments keep their places and defaults, and new ones have defaults."""
    old_places, new_places = ([each.strip("=") for each in names if each[0] != "*"] for names in (old, new))
    required_before = {each.strip("*") for each in old if each[-1] != "="}
    return (
        new_places[: len(old_places)] == old_places
        and {each.strip("*=") for each in old} <= {each.strip("*=") for each in new}
        and {each.strip("*") for each in new if each[-1] != "="} <= required_before
    )


@in_each_release("record", "surface.json")
def test_every_name_is_there_and_takes_its_arguments(record):
    released, today = json.loads(record.read_text())["python"], surface.python_names()
    assert sorted(released.keys() - today.keys()) == []
    assert [name for name, old in released.items() if not takes_every_call_of(old, today[name])] == []


READERS = {"commands": surface.command_flags, "algorithms": surface.algorithm_options, "errors": surface.error_bases}
RECORDED_PARTS = [
    pytest.param(entries, READERS[part], id=f"{record.parent.name}-{part}")
    for record in sorted(HERE.glob("v*/surface.json"))
    for part, entries in json.loads(record.read_text()).items()
    if part != "python"
]


@pytest.mark.parametrize(("released", "read"), RECORDED_PARTS)
def test_every_flag_option_and_base_class_is_there(released, read):
    today = read()
    assert sorted(released.keys() - today.keys()) == []
    assert [(name, each) for name, old in released.items() for each in old if each not in today[name]] == []


@pytest.mark.parametrize("where", ["database", "server_url"])
@pytest.mark.system
@in_each_release("program", "program.py")
def test_a_program_runs(program, where, request, tmp_path):
    run(sys.executable, program, request.getfixturevalue(where), cwd=tmp_path)


@pytest.mark.system
@in_each_release("script", "commands.sh")
def test_a_script_of_commands_runs(script, tmp_path):
    run("bash", script, cwd=tmp_path, PYTHON=sys.executable)


@pytest.mark.system
@in_each_release("client", "commands.py")
def test_commands_get_the_same_answers(client, tmp_path):
    run(sys.executable, client, cwd=tmp_path)


@pytest.mark.system
@in_each_release("client", "http_api.py")
def test_http_requests_get_the_same_answers(client, tmp_path):
    run(sys.executable, client, cwd=tmp_path)


@pytest.mark.system
@in_each_release("check", "openapi.py")
def test_all_of_its_openapi_document_is_offered(check, tmp_path):
    run(sys.executable, check, cwd=tmp_path)


@pytest.mark.system
@in_each_release("client", "rpcs.py")
def test_rpcs_get_the_same_answers(client, tmp_path):
    run(sys.executable, client, cwd=tmp_path)


USE_PLUGIN = """
import askt
for name in ("in-generations", "steady"):
    askt.create_study([(-5, 5)] * 2, algorithm=name, name=name, budget=400, seed=1, guess=[3, 3], storage="runs.db")
    study = askt.load_study(name, "runs.db")
    for batch in study.batches(10):
        study.tell(batch, (batch.x**2).sum(axis=1))
    assert study.best.value < 1e-3 and study.reports()[-1].inner["step"] < 0.3
"""


@in_each_release("plugin", "plugin.py")
def test_plug_in_algorithms_run(plugin, tmp_path):
    shutil.copy(plugin, tmp_path)
    metadata = tmp_path / "plugin-1.0.dist-info"
    metadata.mkdir()
    (metadata / "METADATA").write_text("Name: plugin\nVersion: 1.0\n")
    points = "[askt.algorithms]\nin-generations = plugin:IN_GENERATIONS\nsteady = plugin:STEADY\n"
    (metadata / "entry_points.txt").write_text(points)
    run(sys.executable, "-c", USE_PLUGIN, cwd=tmp_path)


@pytest.mark.system
@in_each_release("page", "manual/*.md")
def test_the_examples_of_its_manual_run(page, tmp_path):
    (tmp_path / "page.py").write_text("\n\n".join(examples(page)))
    run(sys.executable, "page.py", cwd=tmp_path)


@pytest.mark.system
@in_each_release("image", "proto.binpb")
def test_the_protocol_has_no_breaking_change(image):
    run(Path(sys.executable).with_name("buf"), "breaking", "proto", "--against", image, cwd=ROOT)
