"""Figures that are fit for a paper, and their files. No screen or global setting is needed.

A result that can be drawn is `Plotted`, and states its `Chart`: one function for each panel.
"""

import io
import os
import textwrap
from abc import abstractmethod
from collections.abc import Callable, Sequence
from pathlib import Path
from threading import Lock
from typing import Any, NamedTuple, TypeAlias

from exactqn.report.escapes import for_plot
from exactqn.report.result import Result
from exactqn.runtime.errors import InputError, quoted, unknown
from exactqn.runtime.extras import require
from exactqn.runtime.files import check_writable, write_whole

# Matplotlib is an extra, and is loaded by name.
Figure: TypeAlias = Any
Axes: TypeAlias = Any
Panel: TypeAlias = Callable[[Axes], None]

_FORMATS = ("png", "svg", "pdf")
# In inches: a column of a two-column paper, one panel, and all panels together.
_COLUMN, _PANEL, _PAGE = 3.33, 1.6, 7.6
_POINTS = 8
_TITLE_CHARACTERS, _LABEL_CHARACTERS = 50, 44
# TrueType in place of Type 3, which publishers refuse. Matplotlib reads these only globally.
_FILE_SETTINGS = {"pdf.fonttype": 42, "pdf.use14corefonts": False, "svg.fonttype": "path"}
_settings_lock = Lock()


class Chart(NamedTuple):
    title: str
    panels: Sequence[Panel]


class Plotted(Result):
    @abstractmethod
    def _chart(self) -> Chart: ...

    def plot(
        self,
        path: str | os.PathLike[str] | None = None,
        *,
        force: bool = False,
        ax: Axes | None = None,
    ) -> Figure:
        """Draw the result as a Matplotlib figure, and save that if there is a `path`.

        `force` replaces a file that exists. `ax` gives your own axes for the first panels.
        """
        figure = _draw(*self._chart(), ax)
        if path is not None:
            check_plot_file(path, force)
            write_whole(path, _image(figure, _format_of(path), 300), force)
        return figure


def _draw(title: str, panels: Sequence[Panel], ax: Axes | None) -> Figure:
    """Draw panels one below the other in a new figure, or the first of them on the caller's `ax`.

    Each panel gets a legend of its labelled lines above it, where it covers no data. A panel passes
    users' names through `legend_label` or `escapes.for_plot`.
    """
    if ax is not None:
        given = _given_axes(ax, len(panels))
        for panel, axes in zip(panels, given, strict=False):
            panel(axes)
            _add_legend(axes, "small")
        return given[0].figure.figure  # The second step leaves a subfigure.
    height = min(_PANEL * len(panels), _PAGE) + 0.5
    figure = require("matplotlib.figure").Figure((_COLUMN, height), 150, layout="constrained")
    # Notebooks only draw figures on their own once pyplot is loaded.
    figure._repr_png_ = lambda: _image(figure, "png", 150)
    if title:
        lines = textwrap.wrap(title, _TITLE_CHARACTERS, max_lines=2, placeholder="…")
        figure.suptitle("\n".join(map(for_plot, lines)), fontsize=_POINTS)
    above = None
    for panel, axes in zip(panels, figure.subplots(len(panels), squeeze=False).flat, strict=True):
        panel(axes)
        _style(axes)
        if above is None or _labels(above) != _labels(axes):
            height += _add_legend(axes, _POINTS - 1)
        elif above.get_xlabel() == axes.get_xlabel():
            above.set_xlabel("")
        above = axes
    figure.align_ylabels()
    figure.set_figheight(height)
    return figure


def count_jobs(axes: Axes, label: str = "jobs") -> None:
    """Label the horizontal axis, and keep its ticks at whole numbers."""
    whole_ticks(axes.xaxis)
    axes.set_xlabel(legend_label(label))


def whole_ticks(axis: Axes) -> None:
    locator = require("matplotlib.ticker").MaxNLocator
    axis.set_major_locator(locator("auto", steps=[1, 2, 5, 10], integer=True, min_n_ticks=1))


def legend_label(name: str) -> str:
    """Fit a user's name to a column. A leading underscore would hide it from a legend."""
    short = name if len(name) <= _LABEL_CHARACTERS else name[: _LABEL_CHARACTERS - 1] + "…"
    return for_plot(f" {short}" if short.startswith("_") else short)


def check_plot_file(path: str | os.PathLike[str], force: bool) -> None:
    """Refuse before the work what `plot` would refuse after it."""
    require("matplotlib")
    if _format_of(path) not in _FORMATS:
        raise InputError(unknown("picture format", _format_of(path), _FORMATS), file=str(path))
    check_writable(path, force)


def _given_axes(ax: Axes, most: int) -> list[Axes]:
    given = list(getattr(ax, "flat", ax if isinstance(ax, list | tuple) else [ax]))
    kind = require("matplotlib.axes").Axes
    if not given or not all(isinstance(axes, kind) for axes in given):
        raise InputError(f"expected Matplotlib axes, or a list of them, not {quoted(ax)}", "ax")
    if len(given) > most:
        raise InputError(f"has {len(given)} axes, but this plot has only {most} to draw", "ax")
    return given


def _style(axes: Axes) -> None:
    axes.grid(alpha=0.3, linewidth=0.5)
    axes.tick_params(which="both", labelsize=_POINTS - 1)
    for axis in (axes.xaxis, axes.yaxis):
        axis.label.set_fontsize(_POINTS)
        axis.offsetText.set_fontsize(_POINTS - 1)


def _labels(axes: Axes) -> list[str]:
    return list(axes.get_legend_handles_labels()[1])


def _add_legend(axes: Axes, size: float | str) -> float:
    """Set a legend in as many columns as fit above the axes, and return its height in inches."""
    if not (count := len(_labels(axes))):
        return 0
    # The left corner is kept for the multiplier of the ticks.
    corner = {"loc": "lower right", "bbox_to_anchor": (1, 1), "borderaxespad": 0.2}
    style = {"fontsize": size, "frameon": False, "borderpad": 0.1, "handlelength": 1.6}
    spacing = {"labelspacing": 0.25, "columnspacing": 1, "handletextpad": 0.5}
    for columns in range(min(count, 5), 0, -1):
        legend = axes.legend(ncols=columns, **corner, **style, **spacing)
        if (box := legend.get_window_extent()).width <= 0.95 * axes.bbox.width:
            break
    return float(box.height / axes.figure.dpi)


def _format_of(path: str | os.PathLike[str]) -> str:
    return Path(path).suffix.lower().removeprefix(".")


def _image(figure: Figure, image_format: str, dpi: int) -> bytes:
    image = io.BytesIO()
    with _settings_lock, require("matplotlib").rc_context(_FILE_SETTINGS):
        figure.savefig(image, format=image_format, dpi=dpi)
    return image.getvalue()
