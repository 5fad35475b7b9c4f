import pytest

import exactqn as qn


@pytest.fixture
def load(tmp_path):
    """Load text or bytes as a file with this extension."""

    def run(content, extension):
        path = tmp_path / f"model.{extension}"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return qn.load(path)

    return run


@pytest.fixture
def refusal(load, tmp_path):
    """The message for a bad file, after the file's name, with which it must start."""

    def run(content, extension, kind=qn.InputError):
        with pytest.raises(kind) as caught:
            load(content, extension)
        assert caught.value.file == str(tmp_path / f"model.{extension}")
        return str(caught.value).removeprefix(f"{caught.value.file}: ")

    return run
