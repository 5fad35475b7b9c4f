"""The charts of `marginal`, `wait`, `sweep`, `size` and `bounds`, from the values of each."""

from collections.abc import Callable, Mapping, Sequence
from functools import cache, partial
from typing import Protocol, TypeAlias

from gmpy2 import mpq

from exactqn.numbers.decimals import decimal
from exactqn.report.escapes import for_plot
from exactqn.report.plots import Axes, Chart, count_jobs, legend_label, whole_ticks
from exactqn.report.values import cell_text, nearest_float
from exactqn.runtime.errors import InputError


class _Ends(Protocol):
    @property
    def lower(self) -> mpq | None: ...
    @property
    def upper(self) -> mpq | None: ...


# By the name of the bound, its interval at each population.
Curves: TypeAlias = Mapping[str, Sequence[_Ends]]

_BOUND_POINTS = 60
_MOST_CLASSES = 4
_LOGARITHMIC_FROM = 2000
# Of bounds that often coincide, the later is broken, so that both show.
_BOUND_DASHES = ("-", "--", "-", ":", "-.", "-", (0, (3, 3)))
_MOST_LINES = 10
# Lines differ in more than colour, for print in grey.
_DASHES = ("-", "--", "-.", ":")


def distribution_chart(
    title: str,
    probabilities: Sequence[object],
    tails: Sequence[object],
    mean: object,
    percentile_95: int,
) -> Chart:
    """Draw P(n jobs), and the `tails` P(more than n jobs) on a logarithmic scale."""
    beyond = _floats(tails)

    def masses(axes: Axes) -> None:
        shown = next((n for n, p in enumerate(beyond, 1) if p < 1e-4), len(beyond))
        axes.stairs(_floats(probabilities[:shown]), [n - 0.5 for n in range(shown + 1)], fill=True)
        axes.axvline(nearest_float(mean), color="C1", label=f"mean {decimal(mean, 4)}")
        axes.axvline(percentile_95, color="C3", linestyle="--", label="95th percentile")
        axes.set_ylabel("P(n jobs)")
        count_jobs(axes, "jobs n")

    def tail(axes: Axes) -> None:
        shown = [p for p in beyond if p > 1e-12]
        axes.semilogy(range(len(shown)), shown, marker="." if len(shown) < 40 else None)
        axes.set_ylabel("P(more than n jobs)")
        count_jobs(axes, "jobs n")

    return Chart(title, [masses, tail])


def time_chart(
    title: str,
    times: Sequence[object],
    below: Mapping[str, Sequence[object]],
    marked: object | None,
) -> Chart:
    """Draw named lines of P(at most t), and their complements on a logarithmic scale."""

    def panel(is_tail: bool, axes: Axes) -> None:
        for i, (name, values) in enumerate(below.items()):
            shown = [1 - p if is_tail else p for p in _floats(values)]
            axes.plot(_floats(times), shown, label=name, linestyle=dashes(i), linewidth=1.2)
        if marked is not None:
            axes.axvline(nearest_float(marked), color="C3", linestyle=":", label="target")
        if is_tail:
            axes.set_yscale("log", nonpositive="mask")
        axes.set_ylim(1e-4 if is_tail else 0, 1.02)
        axes.set_xlim(left=0)
        axes.locator_params(axis="x", nbins=5)
        axes.set_xlabel("time t")
        axes.set_ylabel("P(more than t)" if is_tail else "P(at most t)")

    return Chart(title, [partial(panel, False), partial(panel, True)])


def sweep_chart(
    title: str,
    job_class: str,
    populations: Sequence[int],
    measures: Mapping[str, Mapping[str, Sequence[object]]],
) -> Chart:
    """Draw a panel for each measure, with its named lines against the population."""

    def panel(measure: str, axes: Axes) -> None:
        _draw_lines(axes, populations, measures[measure])
        axes.set_ylabel(measure)
        axes.set_ylim(bottom=0)
        count_jobs(axes, f"jobs of class {job_class}")

    return Chart(title, [partial(panel, measure) for measure in measures])


def variation_chart(
    title: str,
    path: str,
    across: Sequence[object],
    groups: Sequence[str],
    measures: Mapping[str, Mapping[str, Sequence[object]]],
) -> Chart:
    """Draw a panel for each measure, with a line for each name and each group of points.

    A point whose values are all None has no steady state.
    """
    # Among words, such as "inf", the values stand evenly in their order.
    has_words = any(value is None or isinstance(value, str) for value in across)
    words = list(dict.fromkeys(across)) if has_words else []
    places = [words.index(value) if words else nearest_float(value) for value in across]
    ticks = sorted(set(places))
    columns = [values for lines in measures.values() for values in lines.values()]
    unstable = [x for i, x in enumerate(places) if all(own[i] is None for own in columns)]
    members: dict[str, dict[float, int]] = {group: {} for group in groups}
    for i, (group, x) in enumerate(zip(groups, places, strict=True)):
        members[group][x] = i

    def panel(measure: str, axes: Axes) -> None:
        lines = {
            ", ".join(filter(None, (name, group))): [
                values[own[x]] if x in own else None for x in ticks
            ]
            for name, values in measures[measure].items()
            for group, own in members.items()
        }
        _draw_lines(axes, ticks, lines)
        _label_axes(axes, path, measure, across, unstable)
        if words:
            axes.set_xticks(ticks, [for_plot(cell_text(word, 6)) for word in words])

    return Chart(title, [partial(panel, name) for name in measures if measures[name]])


def size_chart(
    title: str,
    path: str,
    across: Sequence[object],
    measures: Sequence[tuple[str, Sequence[object], object]],
    found: object,
) -> Chart:
    """Draw a panel for each measure, given with its values and its bound, and mark the answer."""
    places = _floats(across)

    def panel(name: str, values: Sequence[object], bound: object, axes: Axes) -> None:
        axes.plot(places, _floats(values), marker=".", linewidth=1.2)
        if bound is not None:
            axes.axhline(nearest_float(bound), color="C1", linestyle="--", label="target")
        if found is not None:
            axes.axvline(nearest_float(found), color="C2", linestyle=":", label=cell_text(found, 6))
        unstable = [x for x, value in zip(places, values, strict=True) if value is None]
        _label_axes(axes, path, name, across, unstable)
        if found is not None and bound and axes.get_ylim()[1] > 4 * nearest_float(bound) > 0:
            axes.set_ylim(top=4 * nearest_float(bound))  # or the crossing would be too flat to see
        if found is None and places[-1] > 100 * places[0] > 0:
            axes.set_xscale("log")

    return Chart(title, [partial(panel, *measure) for measure in measures])


def bounds_chart(
    title: str,
    names: Sequence[str],
    population: Sequence[int],
    curves_of: Callable[[int, list[int]], tuple[Curves, Curves]],
) -> Chart:
    """Draw two panels for each of the first classes, as its population grows and the others stay.

    `curves_of` gives the throughputs and the response times of a class at some populations.
    """
    peopled = [chain for chain, jobs in enumerate(population) if jobs]
    if not peopled or sum(population) > 10**300:
        raise InputError("a plot needs from 1 to 1e300 jobs", "population")
    chains = peopled[:_MOST_CLASSES]

    # Only the classes that are drawn are solved.
    @cache
    def solved(chain: int) -> tuple[list[int], tuple[Curves, Curves]]:
        populations = _populations(population[chain], _BOUND_POINTS // len(chains))
        return populations, curves_of(chain, populations)

    def panel(chain: int, is_time: bool, axes: Axes) -> None:
        populations, (throughputs, times) = solved(chain)
        curves = times if is_time else throughputs
        _draw_curves(axes, list(map(float, populations)), curves)
        axes.set_ylabel("response time" if is_time else "throughput")
        count_jobs(axes, f"jobs in class {names[chain]}")
        if populations[-1] >= _LOGARITHMIC_FROM:
            axes.set(xscale="log", yscale="log" if is_time else "linear")
        else:
            # Near Q̂ a bound on the time is vast, and would flatten the rest.
            top = 1.25 * max(nearest_float(interval.upper) for interval in curves["best"])
            axes.set_ylim(0, top if 0 < top < float("inf") else None)

    left_out = f"the first {len(chains)} of {len(peopled)} classes" if chains != peopled else ""
    panels = [partial(panel, chain, is_time) for chain in chains for is_time in (False, True)]
    return Chart(": ".join(filter(None, [title, left_out])), panels)


def _draw_curves(panel: Axes, populations: list[float], curves: Curves) -> None:
    for number, (name, curve) in enumerate(curves.items()):
        lower = [nearest_float(interval.lower) for interval in curve]
        upper = [nearest_float(interval.upper) for interval in curve]
        if all(interval.lower is None and interval.upper is None for interval in curve):
            continue
        if name == "best":
            panel.fill_between(populations, lower, upper, color="0.88", label=name)
        elif name in ("exact", "certified"):
            label = name if len(curve) == len(populations) else f"{name}, while it is quick"
            panel.plot(
                populations[: len(curve)], lower, "k.-", markersize=2, linewidth=1, label=label
            )
        else:
            style = {"color": f"C{number}", "linestyle": _BOUND_DASHES[number], "linewidth": 1}
            panel.plot(populations, lower, label=name, **style)
            panel.plot(populations, upper, **style)


def _populations(last: int, count: int) -> list[int]:
    shares = [step / count for step in range(count)]
    spread = (last**s if last >= _LOGARITHMIC_FROM else last * s for s in shares)
    return sorted({1, last, *(max(1, round(jobs)) for jobs in spread)})


def _label_axes(
    axes: Axes, path: str, measure: str, across: Sequence[object], unstable: Sequence[float]
) -> None:
    if unstable:
        style = {"color": "C3", "markersize": 4, "clip_on": False, "label": "no steady state"}
        axes.plot(unstable, [0] * len(unstable), "x", **style)
    axes.set_ylim(bottom=0)
    axes.set_ylabel(measure)
    axes.set_xlabel(legend_label(f"factor on {path[:-1]}" if path.endswith("*") else path))
    if all(isinstance(value, int) for value in across):
        whole_ticks(axes.xaxis)


def _draw_lines(axes: Axes, across: Sequence[float], lines: Mapping[str, Sequence[object]]) -> None:
    """Draw the first of some named lines, and say in the legend how many are left out."""
    marker = "." if len(across) < 30 else None
    for i, name in enumerate(list(lines)[:_MOST_LINES]):
        style = {"linestyle": dashes(i), "linewidth": 1.2, "marker": marker}
        axes.plot(across, _floats(lines[name]), label=legend_label(name), **style)
    if len(lines) > _MOST_LINES:
        axes.plot([], [], " ", label=f"and {len(lines) - _MOST_LINES} more")


def dashes(line: int) -> str:
    return _DASHES[line % len(_DASHES)]


def _floats(values: Sequence[object]) -> list[float]:
    return list(map(nearest_float, values))
