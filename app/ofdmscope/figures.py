"""An experiment's result as an SVG figure, and the result that a stored CSV holds."""

import csv
import io
import textwrap
from dataclasses import replace
from pathlib import Path
from typing import Any

import holoviews as hv
import numpy as np
from matplotlib import pyplot, rc_context

from ofdmcore.errors import InputError
from ofdmcore.experiments import Curve, Experiment, ExperimentResult
from ofdmcore.experiments.summary import CSV_SCHEMA
from ofdmscope.blocks import Cell
from ofdmscope.descriptions.experiments import curves_plot, curves_table
from ofdmscope.holo.convert import as_text, load_backend, to_holoviews

_BACKEND = "matplotlib"
_WIDTH_INCHES = 6.4
# Text stays text, and the same result gives the same bytes.
_STYLE: Any = {"svg.fonttype": "none", "svg.hashsalt": "ofdmscope", "font.size": 10, "grid.color": "#e1e5ea"}
_METADATA = {"Date": None, "Creator": None, "Format": None, "Type": None}


def figure_svg(result: ExperimentResult, *, sample: str = "") -> str:
    """Draw a result as a self-contained SVG document: curves with confidence bands, or a table.

    ``sample`` says what the points were measured on, where that is not so many trials each.
    """
    experiment = result.experiment
    sample = sample or f"{result.trials:,} trials each"
    note = f"{sample}, seed {result.seed}, with 95 % confidence intervals"
    if not experiment.axis.is_numeric:
        note = f"{experiment.quantity}: {note}"
    with rc_context(_STYLE):
        figure = _chart(result) if experiment.axis.is_numeric else _table(result)
        try:
            above = {"xy": (0, 1), "xycoords": "axes fraction", "textcoords": "offset points", "va": "bottom"}
            title = textwrap.fill(experiment.title, 76)
            figure.axes[0].annotate(as_text(note, _BACKEND), xytext=(0, 8), color="#5f6b7a", size=9, **above)
            figure.axes[0].annotate(as_text(title, _BACKEND), xytext=(0, 24), weight="bold", size=11.5, **above)
            metadata = _METADATA | {"Title": experiment.title, "Description": experiment.claim}
            text = io.StringIO()
            figure.savefig(text, format="svg", bbox_inches="tight", pad_inches=0.2, metadata=metadata)
        finally:
            pyplot.close(figure)
    return text.getvalue()


def _chart(result: ExperimentResult) -> Any:
    plot = curves_plot(result.experiment, result, "")
    drawn = to_holoviews(plot, _BACKEND)
    figure = hv.render(drawn, backend=_BACKEND)
    axes = _filling_axes(figure, _WIDTH_INCHES, 3.6)
    if plot.x_log:
        axes.set_xticks([], minor=True)
    # One entry for each series, of its band, line and marker together, and under the plot where it covers nothing.
    entries: dict[str, list[Any]] = {}
    for artist, name in zip(*axes.get_legend_handles_labels(), strict=True):
        entries.setdefault(name, []).append(artist)
    if entries:
        columns = max(90 // (8 + max(map(len, entries))), 1)
        place = {"loc": "upper left", "bbox_to_anchor": (0, -0.16), "borderaxespad": 0, "frameon": False}
        axes.legend(list(map(tuple, entries.values())), list(entries), ncols=columns, fontsize=9, **place)
    return figure


def _table(result: ExperimentResult) -> Any:
    table = curves_table(result.experiment, result, "all")
    rows = [[cell.text if isinstance(cell, Cell) else str(cell) for cell in row] for row in table.rows]
    texts = [[as_text(text, _BACKEND) for text in row] for row in (table.headers, *rows)]
    widths = np.array([3 + max(map(len, column)) for column in zip(*texts, strict=True)])
    columns = [hv.Dimension(f"column_{at}", label=header) for at, header in enumerate(texts[0])]
    load_backend(_BACKEND)
    drawn = hv.Table(list(map(tuple, texts[1:])), columns).opts(
        max_rows=len(texts) + 1, max_value_len=int(widths.max()), backend=_BACKEND
    )
    figure = hv.render(drawn, backend=_BACKEND)
    # HoloViews draws equal cells, and shrinks the type until the longest fits.
    axes = _filling_axes(figure, max(0.085 * widths.sum(), _WIDTH_INCHES), 0.28 * len(texts))
    axes.tables[0].auto_set_font_size(False)
    for (row, column), cell in axes.tables[0].get_celld().items():
        cell.set(width=widths[column] / widths.sum(), height=1 / len(texts), edgecolor="#c5ccd8", linewidth=0.5)
        cell.set_text_props(size=9, weight="normal" if row else "bold")
    return figure


def _filling_axes(figure: Any, width: float, height: float) -> Any:
    """Give the axes that size in inches. The saved figure grows to hold the text around them."""
    figure.set_size_inches(width, height)
    figure.axes[0].set(position=(0, 0, 1, 1), aspect="auto")
    return figure.axes[0]


def read_result(path: Path, experiment: Experiment) -> ExperimentResult:
    """Read back what `ExperimentResult.to_csv` wrote. The experiment gives the title and the labels."""
    try:
        with path.open(newline="", encoding="utf-8-sig") as file:
            header, *rows = filter(None, csv.reader(file))
        records = [dict(zip(("point", *header[1:]), row, strict=True)) for row in rows]
        if any(int(record["schema"]) > CSV_SCHEMA for record in records):
            raise InputError(f"{path} was written by a newer OFDMscope. Upgrade to redraw it.")
        return _result_of(records, replace(experiment, axis=replace(experiment.axis, label=header[0])))
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"{path} can't be read: {error.strerror}.") from None
    except (ValueError, KeyError, IndexError, csv.Error):
        raise InputError(f"{path} is not a CSV that `ofdmscope reproduce` wrote. Run the experiment again.") from None


def _result_of(records: list[dict[str, str]], experiment: Experiment) -> ExperimentResult:
    points = list(dict.fromkeys(record["point"] for record in records))
    if experiment.axis.is_numeric:
        points.sort(key=float)
    elif set(points) <= set(experiment.axis.values):
        points.sort(key=experiment.axis.values.index)
    measured = [record for record in records if record["measure"] != "theory"]
    theory = [record for record in records if record["measure"] == "theory"]

    def columns(rows: list[dict[str, str]], field: str) -> dict[str, Any]:
        series = {row["series"]: np.full(len(points), np.nan) for row in rows}
        for row in rows:
            series[row["series"]][points.index(row["point"])] = float(row[field])
        return series

    value, low, high, trials = (columns(measured, field) for field in ("value", "low_95", "high_95", "trials"))
    curves = tuple(
        Curve(name=name, value=value[name], low=low[name], high=high[name], trials=np.nan_to_num(count).astype(int))
        for name, count in trials.items()
    )
    axis = replace(experiment.axis, values=tuple(map(float if experiment.axis.is_numeric else str, points)))
    return ExperimentResult(
        experiment=replace(experiment, axis=axis, series=tuple(value), theory={}),
        seed=int(measured[0]["seed"]),
        trials=max(int(record["trials"]) for record in measured),
        share_done=1.0,
        curves=curves,
        theory=columns(theory, "value"),
    )
