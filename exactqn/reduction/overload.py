"""Refuse open classes that a station cannot keep up with."""

from collections.abc import Sequence

from gmpy2 import mpq

from exactqn.model.labels import abridged
from exactqn.model.network import Network
from exactqn.model.schema import place_of
from exactqn.numbers.decimals import decimal
from exactqn.numbers.values import Value, is_negative, minus, over, times, total
from exactqn.reduction.mixed_model import MixedModel
from exactqn.reduction.tagged_queue import TaggedQueue
from exactqn.runtime.errors import InputError, MethodError, quoted


class Overloaded(InputError):
    """The network has no steady state."""


def check_loads(network: Network, model: MixedModel, rates: Sequence[mpq]) -> None:
    """Refuse a load of 1 or more, naming the busiest station. `rates` are each class's chain's."""
    worst: tuple[Value, TaggedQueue] | None = None
    for queue in model.queues:
        if not (loads := model.open_loads(queue)):
            continue
        own = {r: law for r in loads if (law := queue.class_law(r))}
        unsettled = [law for law in (*queue.speed_laws, *own.values()) if not law.constant_from]
        if unsettled and (unsettled[1:] or not unsettled[0].contention()):
            raise MethodError(
                "an open class needs the rates for every number of jobs, which a function does "
                "not give; use a list, or give the class a 'capacity'",
                place_of("stations", network.station_names[queue.station]),
            )
        if queue.is_delay:
            continue
        work = total(times(U, own[r].limiting_time()) if r in own else U for r, U in loads.items())
        load = times(work, *(law.limiting_time() for law in queue.speed_laws))
        if not is_negative(minus(load, worst[0] if worst else 1)):
            worst = load, queue
    if worst:
        raise _overloaded(network, model, rates, *worst)


def _overloaded(
    network: Network, model: MixedModel, rates: Sequence[mpq], load: Value, queue: TaggedQueue
) -> Overloaded:
    """Word the error, with the arrival rate that the station could bear."""
    loads = model.open_loads(queue)
    chains = [c.classes for c in network.traffic.chains if not loads.keys().isdisjoint(c.classes)]
    entering = [network.classes[r] for c in chains for r in c if network.classes[r].arrival_rate]
    arriving = sum((rates[chain[0]] for chain in chains), mpq(0))
    names = ", ".join(abridged([quoted(c.name) for c in entering[:9]]))
    what = f"arrival rate of {names}"
    if entering[1:]:
        what = f"total {what}, in this mix,"
    return Overloaded(
        f"is overloaded: its load is {decimal(load)}, and must be below 1; the "
        f"{what} is {decimal(arriving)}, and the station bears "
        f"only rates below {decimal(over(arriving, load), rounding='down')}",
        place_of("stations", network.station_names[queue.station]),
    )
