"""The pictures of a study and of a comparison."""

from collections.abc import Sequence
from functools import partial
from itertools import groupby
from math import log

from exactqn.laboratory.findings import Condition, Exponents, Failure, Sample
from exactqn.numbers.rationals import logarithm
from exactqn.report.charts import dashes
from exactqn.report.plots import Axes, Chart, count_jobs, legend_label, whole_ticks

_MARKERS = "os^vD"


def study_chart(
    title: str,
    samples: Sequence[Sample],
    failures: Sequence[Failure],
    exponents: Exponents,
    conditions: Sequence[Condition],
) -> Chart:
    """Draw correct digits and exponents against the population, and any condition numbers."""
    panels = [partial(_digits, samples, failures), partial(_exponents, samples, exponents)]
    return Chart(title, [*panels, partial(_conditions, conditions)] if conditions else panels)


def comparison_chart(lines: Sequence[tuple[str, str, Sequence[Sample]]]) -> Chart:
    """Draw each algorithm in a colour of its own, and each number format with its own dashes."""
    algorithms = list(dict.fromkeys(algorithm for algorithm, _, _ in lines))
    formats = list(dict.fromkeys(form for _, form, _ in lines))

    def panel(axes: Axes) -> None:
        for algorithm, form, samples in lines:
            i = algorithms.index(algorithm) if algorithms[1:] else formats.index(form)
            axes.plot(
                [sample.jobs for sample in samples],
                [sample.accuracy.total for sample in samples],
                color=f"C{i}",
                marker=_MARKERS[i % len(_MARKERS)],
                markersize=2.5,
                linestyle=dashes(formats.index(form)),
                linewidth=1,
                label=legend_label(f"{algorithm}, {form}" if formats[1:] else algorithm),
            )
        count_jobs(axes)
        whole_ticks(axes.yaxis)
        axes.set_ylabel("correct digits")
        axes.set_ylim(bottom=-0.3)

    return Chart("" if formats[1:] else formats[0], [panel])


def _digits(samples: Sequence[Sample], failures: Sequence[Failure], panel: Axes) -> None:
    jobs = [sample.jobs for sample in samples]
    total, inputs, algorithm = zip(*(sample.accuracy for sample in samples), strict=True)
    panel.plot(jobs, total, "o-", markersize=3, label="in all")
    if None not in inputs:
        panel.plot(jobs, inputs, "--", label="rounded inputs alone")
        panel.plot(jobs, algorithm, ":", linewidth=2, label="algorithm alone")
    for i, failure in enumerate(failures):
        label = f"{failure.kind} at {failure.jobs}"
        panel.axvline(failure.jobs, color=f"C{3 + i}", linewidth=1, label=label)
    count_jobs(panel)
    whole_ticks(panel.yaxis)
    panel.set_ylabel("correct digits")
    panel.set_ylim(-0.3, 1.05 * max(1, *total, *filter(None, inputs + algorithm)))


def _exponents(samples: Sequence[Sample], exponents: Exponents, panel: Axes) -> None:
    bounds = [sample.holder_exponent for sample in samples]
    panel.plot([sample.jobs for sample in samples], bounds, ".-", label="Hölder bound on G")
    panel.axhspan(*exponents.used, color="C1", alpha=0.2, label="used by the last run")
    for limit, label in zip(
        exponents.available or (), ("limits of the format", None), strict=False
    ):
        panel.axhline(limit, color="C3", linestyle="--", linewidth=1, label=label)
    count_jobs(panel)
    panel.set_ylabel("power of 2")


def _conditions(conditions: Sequence[Condition], panel: Axes) -> None:
    for name, steps in groupby(enumerate(conditions, 1), lambda step: step[1].job_class):
        jobs, numbers = zip(*((i, step.number) for i, step in steps), strict=True)
        logarithms = [logarithm(x) / log(10) for x in numbers]
        panel.plot(jobs, logarithms, ".-", markersize=3, label=legend_label(f"class {name}"))
    count_jobs(panel)
    panel.set_ylabel("log₁₀ condition number")
