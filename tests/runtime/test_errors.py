import pickle
import traceback

import pytest

import exactqn as qn

ERRORS = [name for name in qn.__all__ if name.endswith("Error")]


@pytest.mark.parametrize("name", ERRORS)
def test_an_error_goes_by_its_public_name(name):
    error = getattr(qn, name)("too much", "line 2", "a.toml")
    assert traceback.format_exception_only(error) == [f"exactqn.{name}: a.toml: line 2: too much\n"]
    assert repr(type(error)) == f"<class 'exactqn.{name}'>"
    assert b"runtime" not in pickle.dumps(error)
    copy = pickle.loads(pickle.dumps(error))
    assert (type(copy), str(copy)) == (type(error), str(error))


@pytest.mark.parametrize("name", ERRORS)
def test_the_path_that_the_first_release_showed_still_leads_to_an_error(name):
    error = pickle.loads(f"cexactqn.model.errors\n{name}\n.".encode())
    assert error is getattr(qn, name) is getattr(qn.model.errors, name)


def test_an_unknown_name_raises_a_public_error():
    with pytest.raises(KeyError) as raised:
        qn.solve(qn.closed([[1]], [1])).throughput["nobody"]
    assert raised.type is qn.UnknownNameError


@pytest.mark.parametrize(
    ("stop", "status", "message"),
    [
        (EOFError("Ran out of input"), 2, "ended early: Ran out of input"),
        (KeyboardInterrupt, 130, ""),
    ],
)
def test_only_ctrl_c_ends_without_a_word(cli, monkeypatch, stop, status, message):
    def load(path, encoding):
        raise stop

    monkeypatch.setattr(qn, "load", load)
    outcome = cli("solve", "a.toml")
    assert outcome.status == status
    assert outcome.err.strip().endswith(message)
    assert bool(outcome.err.strip()) == bool(message)
