"""Verify another solver's results.

They go one way: readers → entries → matching (names) and given (numbers) → printing
(precision) → judgement → verification. Where values fail, conservation and hints look for the
reason.
"""

from exactqn.verification.report import Verification
from exactqn.verification.verify import verify

__all__ = ["Verification", "verify"]
