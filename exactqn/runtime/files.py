"""Output files, written whole or not at all."""

import os
from pathlib import Path

from exactqn.runtime.errors import InputError


def check_writable(path: str | os.PathLike[str], force: bool) -> None:
    """Refuse before the work what `write_whole` would refuse after it."""
    target = Path(path)
    if os.path.isdir(target):
        raise InputError("is a folder; give the name of a file", file=str(path))
    if os.path.lexists(target) and not force:
        raise InputError("exists; replace it with --force (in Python, force=True)", file=str(path))
    if not os.path.isdir(target.parent):
        raise InputError("its folder does not exist", file=str(path))


def write_whole(path: str | os.PathLike[str], content: bytes, force: bool = False) -> None:
    check_writable(path, force)
    target = Path(os.path.realpath(path))
    if target.exists() and not target.is_file():
        raise InputError("is not a regular file, so it cannot be replaced", file=str(path))
    temporary = target.with_name(f".exactqn-{os.urandom(6).hex()}.tmp")
    try:
        with temporary.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            temporary.chmod(target.stat().st_mode)
        temporary.replace(target)
    except OSError as failure:
        raise InputError(f"cannot write: {failure.strerror}", file=str(path)) from failure
    finally:
        temporary.unlink(missing_ok=True)
