"""An assertion against the exact values."""

from exactqn.formats.source import FilePath
from exactqn.model.network import Network
from exactqn.runtime.errors import InputError
from exactqn.verification.report import Verification
from exactqn.verification.verify import verify

# Far above the round-off of a stable algorithm in doubles, and far below any approximation.
TOLERANCE, JUDGED_DIGITS = 1e-9, 9


def assert_matches(
    model: Network | FilePath, results: object, *, tolerance: object = TOLERANCE
) -> Verification:
    """Raise `AssertionError` unless |given − exact| ≤ tolerance · |exact| for every result.

    `results` is anything that `verify` takes; a name that the model lacks is an error here.
    A `tolerance` of None judges each value by its own digits, as `verify` does.

    >>> import exactqn as qn
    >>> network = qn.closed([[2], [3]], [2])
    >>> assert_matches(network, {"throughput": [5 / 19]}).correct_digits
    16
    >>> assert_matches(network, {"throughput": [0.27]})
    Traceback (most recent call last):
    AssertionError: the results differ from the exact values
    ...
    """
    __tracebackhide__ = True  # pytest then points at the caller's line
    report = verify_all(model, results, tolerance)
    if not report.ok:
        raise AssertionError(f"the results differ from the exact values\n{report.brief()}")
    return report


def verify_all(model: Network | FilePath, results: object, tolerance: object) -> Verification:
    """Verify, and refuse what would go unchecked, since nobody reads a passing test's report."""
    if results is None:
        raise InputError("the results are None; give measures by name, as in {'G': 19}")
    report = verify(model, results, tolerance=tolerance)
    if report.unmatched:
        raise InputError(report.unmatched[0])
    return report
