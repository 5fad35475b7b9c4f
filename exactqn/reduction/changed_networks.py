"""Read the points of a what-if analysis, and build and check the changed network of each."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence, Sized
from contextlib import contextmanager, suppress
from itertools import islice, product
from typing import TypeAlias

from gmpy2 import mpq

from exactqn.model.labels import entries_of, is_list, is_pandas
from exactqn.model.network import Network, editor_of
from exactqn.numbers.rationals import rational
from exactqn.reduction.arrival_factors import terms_of
from exactqn.reduction.measures import cost_of
from exactqn.reduction.overload import Overloaded
from exactqn.report.values import Plain, Unrounded, cell_text, plain
from exactqn.runtime.errors import Error, InputError, UnknownNameError, located, quoted
from exactqn.runtime.limits import Cost, current_limits, magnitude
from exactqn.runtime.prices import price
from exactqn.solver.options import AnySolver

# A number of the model, or a word in its place, such as "inf".
Setting: TypeAlias = int | Unrounded | str
Point: TypeAlias = dict[str, Setting]
Vary: TypeAlias = Mapping[str, Iterable[object]] | Iterable[Mapping[str, object]]

_SAMPLE = 12
# What a kept solution takes at least: in all, and for each station and class.
_POINT_BYTES, _PAIR_BYTES = 10_000, 1000
_ADVICE = "use fewer values"


def checked_models(
    solver: AnySolver, network: Network, points: Sequence[Point]
) -> list[Network | str]:
    """Return `model_at` each point, after refusing their solves if together they pass a limit."""
    held = _holding(len(points), network)
    models = [model_at(network, point) for point in points]
    stable = [(p, own) for p, own in zip(points, models, strict=True) if isinstance(own, Network)]
    costs = []
    for point, sampled in stable[:: -1 - len(stable) // _SAMPLE]:  # The last is often the dearest.
        with at_point(point):
            costs.append(cost_of(solver, sampled))
    seconds = sum(cost.seconds for cost in costs) * len(stable) / max(len(costs), 1)
    memory = max((cost.memory for cost in costs), default=0)
    Cost(held.seconds + seconds, held.memory + memory).check(_work(len(points)), _ADVICE)
    return models


def model_at(network: Network, point: Point) -> Network | str:
    """Return the changed network, or why it has no steady state."""
    with at_point(point):
        changed = network.with_changes(changes_of(point))
        try:
            terms_of(changed)
        except Overloaded as error:
            return f"{error.place} {error.cause}"
    return changed


def points_of(network: Network, vary: object, together: bool = False) -> list[Point]:
    """List the points of a table of values by path, as a grid or `together`; or of a list."""
    with located("vary"):
        if not isinstance(vary, Mapping):
            tables = _listed(vary, network)
            if not all(isinstance(table, Mapping) and table for table in tables):
                raise InputError("expected values by path, as in {'stations.cpu.servers': [1, 2]}")
            return [
                {path: setting(value) for path, value in table.items()}
                for table in tables
                if isinstance(table, Mapping)
            ]
        if not vary:
            raise InputError("needs at least one path")
    if len({editor_of(network).change_at(path).parts for path in vary}) < len(vary):
        raise InputError("two of the paths name the same number", "vary")
    axes = []
    for path, values in vary.items():
        with located(quoted(path)):
            listed = _range(values, network) if isinstance(values, str) else values
            axes.append([setting(value) for value in _listed(listed, network)])
    if together and len(set(map(len, axes))) > 1:
        raise InputError("paths that vary together need equally many values", "vary")
    _holding(len(axes[0]) if together else math.prod(map(len, axes)), network)
    rows = zip(*axes, strict=True) if together else product(*axes)
    return [dict(zip(vary, row, strict=True)) for row in rows]


def setting(value: object) -> Setting:
    """Keep a number exact in every output. Text that is no number is left for the model to read."""
    if isinstance(value, float) and value == math.inf:
        return "inf"
    if isinstance(value, str):
        with suppress(InputError):
            return setting(rational(value))
        return value.strip()
    number = rational(value)
    return int(number) if number.denominator == 1 else Unrounded(number)


def point_text(point: Point, short: bool = False) -> str:
    """Write `path = value, …`; if `short`, without the `stations.` or `classes.` of each path."""
    return ", ".join(
        f"{path.split('.', 1)[-1] if short else path} = {cell_text(value, 6)}"
        for path, value in point.items()
    )


@contextmanager
def at_point(point: Point) -> Iterator[None]:
    """Say at which point an error arose, unless it is in the path itself."""
    try:
        yield
    except Error as error:
        if not isinstance(error, UnknownNameError):
            error.cause = f"{error.cause} (at {point_text(point)})"
        raise


def changes_of(point: Point) -> dict[str, Plain]:
    """Return the values of a point as `Network.with_changes` takes them."""
    return {path: plain(value) for path, value in point.items()}


def _range(text: str, network: Network) -> list[object]:
    """Read `2,4,8`, `1:8` or `FROM:TO:STEP`, or several of them. A range includes its end."""
    values: list[object] = []
    for part in text.split(","):
        if ":" not in part:
            values.append(part)
            continue
        if part.count(":") > 2:
            raise InputError(f"expected FROM:TO or FROM:TO:STEP, not {quoted(part)}")
        start, end, step, *_ = *map(rational, part.split(":")), mpq(1)
        if not step or (end - start) / step < 0:
            raise InputError(f"a step of {step} does not lead from {start} to {end}")
        count = int((end - start) // step) + 1
        if count == 1 and start != end:
            raise InputError(f"a step of {step} passes the end at once; write FROM:TO:STEP")
        _holding(len(values) + count, network)
        values += [start + n * step for n in range(count)]
    return values


def _listed(values: object, network: Network) -> list[object]:
    """List the values of any iterable, after refusing more than the limits allow."""
    if is_pandas(values) and is_list(values):
        values = entries_of(values)
    if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
        raise InputError(f"expected a list of values, not {quoted(values)}")
    if isinstance(values, Sized):
        _holding(len(values), network)
    # An endless iterator is cut just past what the limit allows.
    most = min(current_limits().memory / _POINT_BYTES, 1e8)
    if not (listed := list(islice(values, int(most) + 1))):
        raise InputError("needs at least one value")
    _holding(len(listed), network)
    return listed


def _holding(count: int, network: Network) -> Cost:
    """Check and return what it costs to build so many models and keep their solutions."""
    points, pairs = magnitude(count), len(network.stations) * len(network.classes)
    cost = Cost(
        price(scheduled_solve=points, model_cell=points * pairs),
        points * (_POINT_BYTES + pairs * _PAIR_BYTES),
    )
    cost.check(_work(count), _ADVICE)
    return cost


def _work(count: int) -> str:
    return f"a sweep of {magnitude(count):,.15g} points"
