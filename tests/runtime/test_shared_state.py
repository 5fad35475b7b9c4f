"""Every public function is safe on threads, and neither reads nor leaves a caller's settings."""

import ast
import inspect
import json
import subprocess
import sys
from pathlib import Path

import exactqn as qn
from tests.runtime.public_calls import CALLS, THREADS, outcomes

PACKAGE = Path(qn.__file__).parent


def public_functions(module, prefix=""):
    for name in module.__all__:
        value = getattr(module, name)
        if inspect.ismodule(value):
            yield from public_functions(value, f"{name}.")
        elif callable(value) and not inspect.isclass(value):
            yield prefix + name


def test_every_public_function_has_a_call():
    # `cluster` computes nothing, and test_workers.py gives it a scheduler.
    assert set(public_functions(qn)) == {*CALLS, "cluster"}


def test_threads_and_odd_settings_change_nothing():
    command = [sys.executable, "-m", "tests.runtime.public_calls"]
    root = Path(__file__).parents[2]
    ended = subprocess.run(command, capture_output=True, text=True, cwd=root, timeout=300)
    assert (ended.returncode, ended.stderr) == (0, "")
    report, expected = json.loads(ended.stdout), outcomes(CALLS)
    assert report["after"] == report["before"]
    assert report["outcomes"] == [expected] * THREADS


def touches_the_context(node):
    if isinstance(node, ast.ImportFrom) and (node.module or "").partition(".")[0] == "flint":
        return any(alias.name in ("ctx", "good", "showgood", "*") for alias in node.names)
    return isinstance(node, ast.Attribute) and ast.unparse(node).endswith("flint.ctx")


def test_one_file_owns_the_context_of_flint():
    owners = {
        path.relative_to(PACKAGE).as_posix()
        for path in PACKAGE.rglob("*.py")
        if any(map(touches_the_context, ast.walk(ast.parse(path.read_text(encoding="utf-8")))))
    }
    assert owners == {"numbers/balls.py"}
