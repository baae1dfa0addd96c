"""The report's figures, as SVG."""

import io
import warnings
from collections.abc import Callable, Mapping, Sequence
from functools import wraps
from typing import Any, ParamSpec

import numpy as np
from matplotlib import rc_context
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from eegstudio.methods.arrays import BoolArray, FloatArray
from eegstudio.methods.spatial import flatten_to_disc
from eegstudio.study.training import SubjectResult, Sweep, TimeCourse
from eegstudio.workflows.inspection.inspector import Inspection

P = ParamSpec("P")
_COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#8c7a00")
_GREY = "#5f6875"
_WIDTH = 9.6  # inches
_STYLE: Any = {
    "svg.fonttype": "none",  # the browser draws the text, in any script
    "svg.hashsalt": "report",
    "text.parse_math": False,  # names may hold a $
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.prop_cycle": f"cycler(color={list(_COLOURS)})",
    "legend.frameon": False,
    "figure.constrained_layout.use": True,
}


def _as_svg(draw: Callable[P, Figure]) -> Callable[P, bytes]:
    @wraps(draw)
    def render(*args: P.args, **kwargs: P.kwargs) -> bytes:
        buffer = io.BytesIO()
        with rc_context(_STYLE), warnings.catch_warnings():
            # Missing glyphs, or a layout that very long names do not fit, spoil no number.
            warnings.simplefilter("ignore", UserWarning)
            draw(*args, **kwargs).savefig(buffer, format="svg", dpi=150, metadata={"Date": None})
        return buffer.getvalue()

    return render


@_as_svg
def merging(inspection: Inspection, bad: BoolArray) -> Figure:
    """`bad` is (2, n_channels), for the two compared sessions."""
    figure = Figure((_WIDTH, 5.0))
    axes = figure.subplot_mosaic([["matrix", "power"], ["matrix", "course"]], width_ratios=[5, 4])
    names, (first, second) = inspection.channels, inspection.pair.names
    difference = np.where(bad[0][:, None] | bad[1], np.nan, inspection.difference)
    matrix = axes["matrix"]
    matrix.set(facecolor="#cfd4dc", xlabel=first, ylabel=second, title="Spectrogram difference")
    image = matrix.imshow(difference.T, cmap="viridis", interpolation="none")
    figure.colorbar(image, label="Difference (a.u.)", shrink=0.7)
    rows = np.flatnonzero(np.isfinite(difference).any(axis=0))
    if len(rows):
        matrix.plot(np.nanargmin(difference[:, rows], axis=0), rows, "w.", markersize=3)
    _name_ticks(matrix.xaxis, names, 36, rotation=90)
    _name_ticks(matrix.yaxis, names, 36)

    for session in inspection.power:
        axes["power"].semilogy(1 / session.coefficients, ".", label=session.name)
        axes["course"].plot(session.times / 60, session.course, linewidth=0.9)
    axes["power"].set(title="Amplitude as recorded", ylabel="RMS in the band (µV)")
    axes["power"].yaxis.set_major_formatter("{x:g}")
    axes["power"].yaxis.set_minor_formatter(lambda x, _: f"{x:g}" if f"{x:e}"[0] in "25" else "")
    _legend(axes["power"], [session.name for session in inspection.power])
    _name_ticks(axes["power"].xaxis, names, 32, rotation=90)
    axes["course"].set(title="Power over time", xlabel="Recorded time (min)", ylabel="Change (dB)")
    return figure


@_as_svg
def band_courses(
    times: FloatArray, panels: Mapping[str, Mapping[str, FloatArray]], rest: str
) -> Figure:
    """`panels` holds, for each title, each class's change of power in percent."""
    figure = Figure((_WIDTH, 2.6))
    row = figure.subplots(1, len(panels), sharey=True, squeeze=False)[0]
    for axes, (title, courses) in zip(row, panels.items(), strict=True):
        for label, course in courses.items():
            axes.plot(times, course, color=_GREY if label == rest else None, linewidth=1.2)
        axes.set(title=title, xlabel="Time from the tag (s)")
    row[0].set_ylabel("Change of power (%)")
    _legend(row[0], list(next(iter(panels.values()))))
    for axes in row:
        axes.axhline(0, color=_GREY, linewidth=0.5)
    return figure


@_as_svg
def scores(names: Sequence[str], results: Sequence[SubjectResult]) -> Figure:
    figure = Figure((min(_WIDTH, 2.2 + 0.7 * len(results)), 2.5))
    axes, places = figure.subplots(), np.arange(len(results))
    axes.bar(places, [r.score for r in results], 0.6, yerr=[r.sd for r in results], ecolor="k")
    chance = [result.chance for result in results]
    axes.hlines(chance, places - 0.45, places + 0.45, _COLOURS[1], "dashed")
    axes.set_xticks(places, names, rotation=90 if len(names) > 10 else 0)
    axes.set(ylim=(0, 100), ylabel="Score (%)")
    return figure


@_as_svg
def result_details(result: SubjectResult) -> Figure:
    placed = result.sweep and any(result.sweep.positions)
    n_panels = 1 + bool(result.course) + bool(placed)
    figure = Figure((_WIDTH * n_panels / 3, 2.9))
    row = list(figure.subplots(1, n_panels, squeeze=False)[0])
    _confusion(row.pop(0), result)
    if result.course:
        _course(row.pop(0), result.course, result.chance)
    if result.sweep and placed:
        _sweep(row.pop(0), result.sweep)
    return figure


def _confusion(axes: Any, result: SubjectResult) -> None:
    counts, labels = np.array(result.confusion), list(result.per_class)
    percent = 100 * counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
    axes.imshow(percent, cmap="Blues", vmin=0, vmax=100, interpolation="none")
    for (row, column), value in np.ndenumerate(percent if len(labels) <= 10 else []):
        colour = "w" if value > 60 else "k"
        axes.text(column, row, f"{value:.0f}", ha="center", va="center", color=colour)
    axes.set_xticks(range(len(labels)), labels, rotation=90 if len(labels) > 5 else 0)
    axes.set_yticks(range(len(labels)), labels)
    axes.set(title="Confusion (% of row)", xlabel="Taken for", ylabel="True class")


def _course(axes: Any, course: TimeCourse, chance: float) -> None:
    values, margins = np.array(course.scores), np.array(course.margins)
    axes.fill_between(course.times, values - margins, values + margins, alpha=0.25, linewidth=0)
    axes.plot(course.times, values)
    axes.axhline(chance, color=_COLOURS[1], linestyle="dashed")
    axes.set(title="Score over time", xlabel="Time from the tag (s)", ylabel="Score (%)")
    axes.set_ylim(0, 100)


def _sweep(axes: Any, sweep: Sweep) -> None:
    placed = [index for index, position in enumerate(sweep.positions) if position]
    x, y = flatten_to_disc(np.array([sweep.positions[index] for index in placed])).T
    axes.add_patch(Circle((0, 0), 1.1, fill=False, color=_GREY))
    axes.plot([-0.12, 0, 0.12], [1.09, 1.24, 1.09], color=_GREY, linewidth=1)
    size = min(200, 4500 / len(placed))
    dots = axes.scatter(x, y, size, np.array(sweep.scores)[placed], cmap="viridis", zorder=2)
    axes.figure.colorbar(dots, label="Score (%)", shrink=0.8)
    axes.set(title="Each electrode alone", aspect=1)
    axes.set_axis_off()


def _legend(axes: Any, labels: Sequence[str]) -> None:
    """Labels are given outright, since Matplotlib would skip those that start with `_`."""
    axes.figure.legend(axes.lines, labels, loc="outside right upper", handlelength=1)


def _name_ticks(axis: Any, names: Sequence[str], most: int, rotation: int = 0) -> None:
    step = -(-len(names) // (2 * most))
    size = 7 if len(names) <= most else 4.5
    axis.set_ticks(range(0, len(names), step), names[::step], fontsize=size, rotation=rotation)
