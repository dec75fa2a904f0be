"""A `Plot` as a HoloViews object, styled for Bokeh or for Matplotlib."""

import re
from collections.abc import Mapping
from textwrap import fill
from typing import Any

import holoviews as hv

from ofdmscope.holo.elements import Frame, dimension_of, elements
from ofdmscope.plots import Bars, Image, Line, Plot, Points, Rule
from ofdmscope.plots.glyphs import home_window
from ofdmscope.plots.layers import extent
from ofdmscope.plots.palette import THEMES, colored_layers

_THEME = THEMES["light"]
_MATPLOTLIB_NAMES = {
    "line_dash": "linestyle", "line_width": "linewidth", "line_color": "edgecolor", "text_color": "color",
    "text_align": "horizontalalignment", "text_baseline": "verticalalignment",
}  # fmt: skip
_MATPLOTLIB_MARKERS = {
    "circle": "o",
    "square": "s",
    "diamond": "D",
    "triangle": "^",
    "cross": "P",
    "x": "X",
    "star": "*",
}
_HOVERED = (hv.Curve, hv.Scatter, hv.Image)


def to_holoviews(plot: Plot, backend: str = "bokeh", **options: Any) -> Any:
    """Return the plot's one element, or an overlay of them. ``options`` replace the backend's plot options."""
    load_backend(backend)
    x = dimension_of(plot.x_label, "x")
    y = dimension_of(plot.y_label, "y", [x])
    # A threshold stays in sight. HLines can't see to that itself: it would take the limits of x for its own.
    if levels := extent([each.y for each in plot.layers if isinstance(each, Rule) and each.y is not None]):
        y = y.clone(soft_range=levels)
    ink = "white" if plot.image else _THEME.roles["ink"]
    frame = Frame(x, y, plot.window or home_window(plot), plot.y_log, ink)
    colors = _colors(plot)
    layers = sorted(plot.layers, key=lambda layer: not isinstance(layer, Image))
    styled = [each for layer in layers for each in elements(layer, frame, colors.get(id(layer), ink))]
    # An overlay takes its axes from its first element, and a rule has only one.
    styled.sort(key=lambda each: isinstance(each[0], hv.VLines | hv.HLines))
    if not styled or isinstance(styled[0][0], hv.VLines | hv.HLines):
        styled[:0] = elements(Line([], []), frame, ink)
    # Options go on the elements, since `*` makes a new overlay and drops those of the old ones.
    shared = _axis_options(plot, frame, backend)
    shared |= _bokeh_options(plot, "responsive" in options) if backend == "bokeh" else {}
    made = [_with_options(_grouped(element, frame), shared | options, style, backend) for element, style in styled]
    return made[0] if len(made) == 1 else hv.Overlay(made)


def load_backend(backend: str) -> None:
    """Load a backend's options. Bokeh becomes the default, unless the user has chosen one already."""
    if hv.Store.current_backend not in hv.Store.loaded_backends():
        hv.renderer("bokeh")
        hv.Store.set_current_backend("bokeh")
    hv.renderer(backend)


def as_text(text: str, backend: str) -> str:
    """Keep a label from being set as a formula."""
    if backend == "matplotlib":
        return text.replace("$", r"\$")
    return re.sub(r"\$(?=\$)|\\(?=[\[(])", lambda mark: f"{mark[0]}\u200b", text)


def _colors(plot: Plot) -> dict[int, Any]:
    """A layer that is alone in having no colour takes the next of a cycle, so that overlaid results differ."""
    colored = colored_layers(plot, "light")
    free = [layer for layer, _ in colored if layer.color is None]
    cycled = {id(free[0]): hv.Cycle(list(_THEME.series))} if len(free) == 1 else {}
    return {id(layer): color for layer, color in colored} | cycled


def _axis_options(plot: Plot, frame: Frame, backend: str) -> dict[str, Any]:
    options: dict[str, Any] = {
        # HoloViews fills in fields between braces.
        "title": as_text(plot.title, backend).replace("{", "{{").replace("}", "}}"),
        "xlabel": as_text(plot.x_label, backend),
        "ylabel": as_text(plot.y_label, backend),
        "logx": plot.x_log,
        "logy": plot.y_log,
        "padding": (0.04 * any(isinstance(layer, Points | Bars) for layer in plot.layers), 0.07),
        "show_grid": plot.image is None,
        "show_legend": True,
    }
    # Other ranges are left to HoloViews, which widens them to hold whatever is overlaid.
    fixed = (plot.x_range or plot.x_log, plot.y_range or plot.y_log)
    ticks = (plot.x_ticks, plot.y_ticks)
    for axis, is_fixed, limits, names, width in zip("xy", fixed, frame.window, ticks, (11, 40), strict=True):
        if is_fixed or plot.window or plot.image:
            options[f"{axis}lim"] = tuple(map(float, limits))
        if names:
            texts = (as_text(fill(text, width, break_long_words=False), backend) for text in names.values())
            options[f"{axis}ticks"] = sorted(zip(map(float, names), texts, strict=True))
    return options


def _grouped(element: Any, frame: Frame) -> Any:
    """HoloViews gives all of one group the same ranges whatever their units, so kilohertz get a group of their own."""
    units = [axis.unit for axis in frame.axes if re.fullmatch(r"[kM]?Hz|[mµ]?s", axis.unit or "")]
    return element.relabel(group=" ".join([element.group, *units])) if units else element


def _bokeh_options(plot: Plot, is_responsive: bool) -> dict[str, Any]:
    width, height = (440, 400) if plot.square else (640, round(320 * max(plot.height, 0.8)))
    size = {} if is_responsive else {"width": width, "height": height}
    return {**size, "active_tools": [], "hooks": [_finish_bokeh]}


def _finish_bokeh(drawn: Any, element: Any) -> None:
    from bokeh import models

    figure = drawn.state
    for axis in figure.axis:
        axis.update(axis_label_text_font_style="normal", major_label_policy=models.NoOverlap(min_distance=3))
        if isinstance(axis.formatter, models.BasicTickFormatter):
            axis.formatter.update(power_limit_low=-6, power_limit_high=9)  # Or 100,000 samples read 1.000e+5.
    for legend in figure.legend:
        legend.update(background_fill_alpha=0.75, label_text_font_size="9pt", padding=4, spacing=0)


def _with_options(element: Any, shared: Mapping[str, Any], style: dict[str, Any], backend: str) -> Any:
    if backend == "matplotlib":
        style = _matplotlib_style(element, style)
        element = element.relabel(as_text(element.label, backend))
    elif type(element) in _HOVERED:
        style = style | {"tools": ["hover"]}
    known = hv.Store.options(backend)[type(element).__name__]
    wanted = {"plot": {**shared, **style}, "style": style}
    if isinstance(element, hv.Image):
        wanted["plot"].setdefault("colorbar", True)
    if isinstance(element, hv.Labels | hv.Image):
        del wanted["plot"]["padding"]  # A name's own is that of its plate.
    groups = {
        group: {name: value for name, value in values.items() if name in known.groups[group].allowed_keywords}
        for group, values in wanted.items()
    }
    return hv.opts.apply_groups(element, backend=backend, clone=False, **groups)


def _matplotlib_style(element: Any, style: dict[str, Any]) -> dict[str, Any]:
    style = {_MATPLOTLIB_NAMES.get(name, name): value for name, value in style.items()}
    is_hollow = style.pop("fill_alpha", 1) == 0
    if isinstance(element, hv.Scatter):
        style |= {"s": style.pop("size") ** 2 * 0.7, "marker": _MATPLOTLIB_MARKERS.get(style["marker"], "o")}
        if is_hollow:
            return style | {"edgecolors": style.pop("color"), "color": "none"}
        style["linewidth"] = 0
    if isinstance(element, hv.Area):
        style["facecolor"] = style["color"]  # Its default is a cycle, which wins over `color`.
    if style.get("verticalalignment") == "middle":
        style["verticalalignment"] = "center"
    if isinstance(element, hv.Labels) and "background_fill_color" in style:
        style["color"] = _THEME.roles["estimate"]  # There is no plate here.
    return style | {"facecolor": "none"} if is_hollow else style
