"""The package works away from the checkout."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig

import pytest

from tests.support import ROOT


def run(*command, **options):
    return subprocess.run(command, check=True, capture_output=True, text=True, **options).stdout


@pytest.fixture
def sources(tmp_path):
    copy = tmp_path / "sources"
    shutil.copytree(ROOT / "exactqn", copy / "exactqn", ignore=shutil.ignore_patterns("__py*"))
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, copy)
    return copy


def as_wheel(sources):
    run(sys.executable, "-m", "hatchling", "build", "-t", "wheel", cwd=sources)
    return str(next(sources.glob("dist/*.whl")))


def as_git_url(sources):
    if not shutil.which("git"):
        pytest.skip("git is not installed")
    author = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for arguments in (["init"], ["add", "."], [*author, "commit", "--no-gpg-sign", "-m", "All"]):
        run("git", *arguments, cwd=sources)
    return f"git+{sources.as_uri()}"


@pytest.mark.parametrize("packaged", [as_wheel, as_git_url])
def test_an_installed_copy_solves_a_model(packaged, sources, tmp_path):
    target = tmp_path / "site"
    offline = ["--no-index", "--no-deps", "--no-build-isolation", "--no-compile"]
    run(sys.executable, "-m", "pip", "install", *offline, "--target", target, packaged(sources))
    shutil.rmtree(sources)
    assert (target / "exactqn" / "py.typed").exists()
    # With -S no .pth file is read, so an editable install of the checkout cannot stand in.
    paths = os.pathsep.join([str(target), sysconfig.get_path("purelib")])
    options = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": paths}}
    command = [sys.executable, "-S", next(target.glob("*/exactqn"))]
    model = run(*command, "example", "shop", **options)
    arguments = ["solve", "-", "--population", "1,0,0", "--format", "json"]
    assert json.loads(run(*command, *arguments, input=model, **options))["G"] == "2403/200"
