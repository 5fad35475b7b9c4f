"""Show whole reports under a failed assertion, where pytest would cut them to one line.

pytest loads this in every project that has exactqn installed, so it imports nothing of ours.
"""

from __future__ import annotations

from collections.abc import Generator
from typing import TYPE_CHECKING

import pytest

if TYPE_CHECKING:
    from pluggy import Result

_REPORTS = {
    ("exactqn.testing.search", "Failure"),
    ("exactqn.testing.program", "ProgramSearch"),
    ("exactqn.verification.report", "Verification"),
}


def _report(value: object) -> str | None:
    """Return the text of a failure, or of a verification or a search that failed."""
    kind = type(value)
    if (kind.__module__, kind.__name__) not in _REPORTS or getattr(value, "ok", False):
        return None
    brief = getattr(value, "brief", None)
    return brief() if brief else repr(value)


def pytest_assertrepr_compare(op: str, left: object, right: object) -> list[str] | None:
    report = _report(left) if right is None and op in ("is", "==") else None
    return ["there is no failure", *report.splitlines()] if report else None


@pytest.hookimpl(hookwrapper=True)  # the form that every version of pytest knows
def pytest_runtest_makereport(
    call: pytest.CallInfo[None],
) -> Generator[None, Result[pytest.TestReport], None]:
    outcome = yield
    if call.excinfo and call.excinfo.errisinstance(AssertionError):
        # pytest keeps the parts of a rewritten assertion among the locals too.
        values = call.excinfo.traceback[-1].locals.values()
        shown = "".join(str(call.excinfo.value).split())
        for report in dict.fromkeys(filter(None, map(_report, values))):
            if "".join(report.split()) not in shown:
                outcome.get_result().sections.append(("exactqn", report))
