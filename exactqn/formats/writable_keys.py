"""The keys of a network in the types that TOML and JSON can write."""

from collections.abc import Callable

from gmpy2 import mpq

from exactqn.formats.conversion import Conversion, check_size
from exactqn.formats.flattening import closed_jobs
from exactqn.model.network import Network
from exactqn.model.rates import RateFunction, tabulate
from exactqn.model.schema import Keys
from exactqn.numbers.rationals import rational
from exactqn.runtime.limits import magnitude

# Other programs read larger integers through a double.
_LARGEST_INTEGER = 2**53


def writable_keys(
    network: Network, conversion: Conversion, write_number: Callable[[mpq], object]
) -> Keys:
    """Return the keys with small integers as they are, and other numbers by `write_number`."""
    jobs = closed_jobs(network)
    is_bounded = network.traffic.is_closed and not any(
        c.population and not isinstance(c.population, int) for c in network.classes
    )

    def rates_of(function: Callable[[int], object]) -> list[mpq]:
        if not is_bounded:
            conversion.lose("rates given by a Python function, since the jobs have no bound")
            return []
        check_size(2 * magnitude(jobs))
        conversion.note(f"a function was written out as rates for {jobs:,} jobs, and not for more")
        return list(tabulate([RateFunction(function, "rates")], jobs)) or [mpq(1)]

    def writable(value: object) -> object:
        if isinstance(value, str):
            return value
        if isinstance(value, dict):
            return {key: writable(entry) for key, entry in value.items()}
        if isinstance(value, list) or callable(value):
            return list(map(writable, rates_of(value) if callable(value) else value))
        number = rational(value)
        is_small = number.denominator == 1 and number <= _LARGEST_INTEGER
        return int(number) if is_small else write_number(number)

    return {key: writable(value) for key, value in network.to_dict().items()}
