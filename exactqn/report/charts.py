"""The charts of `marginal`, `wait`, `sweep` and `size`, from values that are already computed."""

from collections.abc import Mapping, Sequence
from functools import partial

from exactqn.numbers.decimals import decimal
from exactqn.report.escapes import for_plot
from exactqn.report.plots import Axes, Chart, count_jobs, legend_label, whole_ticks
from exactqn.report.values import cell_text, nearest_float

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
