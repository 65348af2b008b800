"""askt as a user installs and imports it."""

import re
import subprocess
import sys
import tomllib
from importlib.metadata import metadata

import pytest

import askt
from tests.test_docs import ROOT, examples

HEAVY = {"alembic", "grpc", "google", "matplotlib", "pandas", "pydantic", "scipy", "sqlalchemy", "typer", "rich"}


@pytest.mark.parametrize(("budget", "used"), [(1000, set()), (20, {"scipy"})], ids=["without models", "with models"])
def test_a_study_in_memory_loads_nothing_heavy_that_it_does_not_use(budget, used):
    script = f"import askt, sys; askt.minimize(sum, [(0, 1)], budget={budget}, seed=1); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert HEAVY & set(loaded) == used


def test_every_public_name_exists_and_every_error_is_public():
    assert all(hasattr(askt, name) for name in askt.__all__)
    errors = {
        name for name, value in vars(askt.errors).items() if isinstance(value, type) and issubclass(value, Exception)
    }
    assert errors <= set(askt.__all__)
    assert all(issubclass(getattr(askt, name), askt.AsktError) for name in errors)


def test_the_readme_names_each_required_package_that_is_under_a_gnu_licence():
    required = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    packages = [metadata(re.match(r"[\w-]+", each)[0]) for each in required if ";" not in each]
    gnu = [
        each["Name"] for each in packages if "GPL" in f"{each.get('License-Expression')} {each.get_all('Classifier')}"
    ]
    licences = (ROOT / "README.md").read_text().rpartition("MIT licence")[2]
    assert gnu
    assert [name for name in gnu if name not in licences] == []


@pytest.mark.system
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_a_clean_installation_runs_the_example_and_serves(source, tmp_path):
    def run(*command):
        subprocess.run(command, cwd=tmp_path, check=True)

    requirement = f"git+{ROOT.as_uri()}"
    if source == "wheel":
        run(sys.executable, "-m", "pip", "wheel", "--quiet", "--no-deps", ROOT)
        (requirement,) = tmp_path.glob("askt-*.whl")
    python, command = tmp_path / "venv/bin/python", tmp_path / "venv/bin/askt"
    run(sys.executable, "-m", "venv", "--without-pip", "venv")
    run(sys.executable, "-m", "pip", "--python", python, "install", "--quiet", "--no-compile", requirement)
    run(python, "-c", examples(ROOT / "README.md")[0])
    serve = [command, "serve", "--listen", "127.0.0.1:0"]
    with subprocess.Popen(serve, cwd=tmp_path, stdout=subprocess.PIPE, text=True) as server:
        try:
            url = server.stdout.readline().split()[-1]
            run(
                python, "-c", f"import askt; assert askt.minimize(sum, [(0, 1)], budget=30, storage={url!r}).nfev == 30"
            )
        finally:
            server.terminate()
    assert server.returncode == 0
    missing = subprocess.run(
        [python, "-c", "import askt; askt.benchmarks.get('cec2020', 1, dim=5)"], cwd=tmp_path, capture_output=True
    )
    assert b"pip install" in missing.stderr
