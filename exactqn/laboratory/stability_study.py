"""`stability` and `compare`: run algorithms in finite precision, beside the exact run."""

from collections.abc import Callable, Iterable, Sequence
from itertools import product
from typing import TypeAlias

from exactqn.laboratory.comparison import Comparison
from exactqn.laboratory.number_format import FORMATS, MOST_BITS, NumberFormat
from exactqn.laboratory.result import Stability
from exactqn.laboratory.study import Study
from exactqn.laboratory.subject import OwnAlgorithm, Subject
from exactqn.model.network import Network
from exactqn.numbers.rationals import whole
from exactqn.runtime.errors import InputError, located, quoted
from exactqn.runtime.limits import Cost
from exactqn.runtime.run import Progress, Run

Algorithm: TypeAlias = str | Callable[..., object]


def stability(
    network: Network,
    algorithm: Algorithm,
    bits: int | None = None,
    *,
    arithmetic: str | None = None,
    rounding: str = "nearest",
    seed: int = 0,
    wanted_digits: int = 10,
    points: int = 20,
    progress: Progress | None = None,
) -> Stability:
    """Find where an algorithm loses its digits on a network, and how many bits it needs.

    `algorithm` is a name, such as `convolution`, `mva` or `mom`, or your own
    `function(demands, population, think, servers)`. That gets the arrays of `testing.arrays`, with
    the laboratory's numbers in place of floats, and returns what `verify` takes.

    `bits` are those of the significand. 11, 24 and 53 (the default) mean IEEE `half`, `single`
    and `double`, with their exponent ranges and subnormals. An `arithmetic` may also be `bfloat16`
    or `quadruple`; `mpfr` (floats) and `arb` (balls) take any bits, and do not limit the exponent.
    `rounding` is `nearest`, `up`, `down`, `toward-zero`, or `stochastic` with a `seed`.

    The algorithm runs at up to `points` populations, and where a failure begins. Its correct
    digits are −log₁₀ of the worst |computed − exact| / exact among its results.

    A study takes some 40 runs, in which all classes grow in proportion. Inputs always round to
    nearest, there is no fused multiply-add, and a ball's error is that of its farthest point. Open
    classes are summed out exactly first; a network that leaves several closed models is refused.

    In your own function:

    - The numbers mix with ints and floats, compare (balls by their middles), and work in NumPy's
      arithmetic, elementary functions, `frexp`, `ldexp`, and `linalg.solve`, `inv` and `det`.
      Arrays made from the arguments, or with `like=demands`, do all this. A plain array of objects
      lacks `linalg` and `isnan`.
    - At 53 bits, + − × ÷, `np.sum` and `cumsum` give the bits of doubles. Other sums may differ: in
      `dot`, `@`, `convolve`, `einsum` and `linalg`, since NumPy's libraries fuse and reorder by
      processor; in `np.sum` of a list or a plain array of objects, from eight terms on; and in
      `sum` from Python 3.12 on.
    - A rounded double that comes in, such as `1 / 3`, or that is returned, gets a note. An
      exception or an endless loop that rounding causes is a failure.

    Of our algorithms, the three convolutions, `mva` (with s probabilities for s rates) and
    `load-dependent-mva` (with all) take any rates. `conditional-mva` (slow with several pools),
    `lld`, `finite-difference` and `trapezoid` take no `class_rates`. The rest need fixed rates.
    Linear systems use partial pivoting, and `minor-basis` has exact minors. The Methods of Moments
    merge equal queues, and need the first class order that `solve` would try to be regular.

    >>> import exactqn as qn
    >>> study = qn.stability(qn.closed([[120], [80], [45]], [150]), "convolution")
    >>> study.correct_digits, study.first_failure
    (0, Failure(kind='overflow', population=(147,)))
    >>> study.exponents.holder[1], study.exponents.used[1], study.exponents.available[1]
    (1047, 1046, 1024)
    """
    form = NumberFormat.of(arithmetic, bits, rounding, seed)
    return _studies(network, [algorithm], [form], wanted_digits, points, progress)[0]


def compare(
    network: Network,
    algorithms: Algorithm | Iterable[Algorithm],
    bits: int | Iterable[int] | None = None,
    *,
    arithmetic: str | Iterable[str] | None = None,
    rounding: str | Iterable[str] = "nearest",
    seed: int = 0,
    wanted_digits: int = 10,
    points: int = 20,
    progress: Progress | None = None,
) -> Comparison:
    """Run `stability` for each algorithm, precision and rounding, into one table and one figure.

    `mpfr` and `arb` run with each of `bits`. Any other `arithmetic` is one more precision.

    >>> import exactqn as qn
    >>> pool = qn.closed([["0.16"], ["0.005"]], [60], think=["0.5"], servers=[16, 1])
    >>> [study.correct_digits for study in qn.compare(pool, ["mva", "convolution"], [24, 53])]
    [1, 9, 0, 15]
    """
    chosen, ways = _several(algorithms), _several(rounding)
    if not chosen or not ways:
        raise InputError("give at least one algorithm and one rounding to compare")
    pairs = _kinds_and_bits(_several(arithmetic or ()), _several(bits))
    formats = dict.fromkeys(NumberFormat.of(*pair, way, seed) for pair in pairs for way in ways)
    return Comparison(_studies(network, chosen, list(formats), wanted_digits, points, progress))


def _several(given: object) -> list[object]:
    """List the values of an option that takes one or many."""
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]


def _kinds_and_bits(kinds: list[object], bits: list[object]) -> Sequence[tuple[object, object]]:
    """Pair each kind that takes any bits with all of `bits`, and add any of `FORMATS`."""
    free = [kind for kind in kinds if kind not in FORMATS]
    named = [(kind, None) for kind in kinds if kind in FORMATS]
    lengths = [length for length in bits if length is not None]
    if named and not free and not lengths:
        return named
    return [*product(free or [None], lengths or [None]), *named]


def _studies(
    network: Network,
    algorithms: Sequence[object],
    formats: Sequence[NumberFormat],
    wanted_digits: int,
    points: int,
    progress: Progress | None,
) -> list[Stability]:
    """Check every study before the first one starts."""
    with located("points"):
        points = whole(points, 1)
    with located("wanted digits"):
        wanted_digits = whole(wanted_digits, 1)
        if wanted_digits > MOST_BITS // 8:
            raise InputError(f"must be at most {MOST_BITS // 8:,}")
    subjects = [_subject(network, algorithm) for algorithm in algorithms]
    studies = [Study(s, form, points, wanted_digits) for s in subjects for form in formats]
    costs = [study.cost() for study in studies]
    names = ", ".join(subject.name for subject in subjects)
    total = Cost(sum(cost.seconds for cost in costs), max(cost.memory for cost in costs))
    total.check(f"the study of {names}")
    for subject in subjects:
        subject.prepare()
    run, count = Run(progress) if progress else Run(), len(studies)
    return [study.result(run.part(i / count, (i + 1) / count)) for i, study in enumerate(studies)]


def _subject(network: Network, algorithm: object) -> Subject:
    if callable(algorithm):
        from exactqn.laboratory.user_function import UserFunction

        return UserFunction(network, algorithm)
    if not isinstance(algorithm, str):
        raise InputError(f"expected a name or a function, not {quoted(algorithm)}", "algorithm")
    return OwnAlgorithm(network, algorithm)
