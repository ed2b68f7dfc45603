"""The report's charts, as SVG in data URIs. Narrow enough to stay legible on a phone."""

import base64
import io
import textwrap
import warnings
from collections.abc import Callable, Mapping, Sequence
from functools import wraps
from itertools import cycle
from typing import Any, Concatenate, ParamSpec

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure
from matplotlib.layout_engine import TightLayoutEngine
from matplotlib.rcsetup import cycler
from matplotlib.ticker import FuncFormatter, MaxNLocator, MultipleLocator

P = ParamSpec("P")

INK, SOFT, ACCENT, GRID = "#1c2530", "#566272", "#0b5cad", "#e3e7ec"
# Paul Tol's colours, which stay distinct under colour blindness.
PALETTE = ["#0b5cad", "#ee7733", "#009988", "#cc3311", "#aa4499", "#33bbee", "#999933", "#882255"]
PALETTE += ["#777777", "#ddcc77", "#332288", "#bbbbbb"]
_STYLE: dict[Any, Any] = {
    "svg.fonttype": "none",
    "svg.hashsalt": "factorcast",
    "text.parse_math": False,
    "font.size": 9.5,
    "font.sans-serif": ["DejaVu Sans", "Helvetica", "Arial"],
    "axes.prop_cycle": cycler(color=PALETTE),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.spines.left": False,
    "axes.edgecolor": "#9aa4b1",
    "axes.axisbelow": True,
    "axes.grid": True,
    "axes.grid.axis": "y",
    "grid.color": GRID,
    "ytick.major.size": 0,
    "legend.frameon": False,
    "legend.fontsize": 8.5,
    "lines.linewidth": 1.4,
}
_WIDTH, _HEIGHT, _LOW = 5.4, 3.3, 2.8
_PAD, _LEGEND_ROW = 0.4, 0.18  # of the font size, and in inches
_EXTREME = 5  # interquartile ranges from the median
_PER_YEAR = {"M": 12, "Q-DEC": 4}


def chart(draw: Callable[Concatenate[Axes, P], None]) -> Callable[P, str]:
    """Turn a function that draws on axes into one that returns the picture."""

    @wraps(draw)
    def picture(*args: P.args, **kwargs: P.kwargs) -> str:
        with mpl.rc_context(_STYLE), warnings.catch_warnings():
            # The browser sets the text, in fonts that have the glyphs.
            warnings.filterwarnings("ignore", "Glyph .* missing from font")
            # The constrained layout would measure everything twice.
            figure = Figure((_WIDTH, _HEIGHT), layout=TightLayoutEngine(pad=_PAD))
            draw(figure.add_subplot(), *args, **kwargs)
            svg = io.BytesIO()
            unsigned = dict.fromkeys(("Date", "Creator", "Format", "Type"))
            # savefig would lay the figure out and draw it twice.
            FigureCanvasSVG(figure).print_svg(svg, metadata=unsigned)  # type: ignore[no-untyped-call]
        return "data:image/svg+xml;base64," + base64.b64encode(svg.getvalue()).decode()

    return picture


@chart
def fan(
    axes: Axes,
    history: pd.Series,
    path: pd.DataFrame,
    others: Mapping[str, pd.Series] | None = None,
) -> None:
    """`path` has the forecast and its bounds by period. `others` are the scenarios."""
    past, ahead = (_positions(each.index) for each in (history, path))
    axes.plot(past, history.to_numpy(), color=INK, marker=".", label="Published")
    marker = "o" if len(path) <= 12 else None
    axes.plot(ahead, path["forecast"], color=ACCENT, marker=marker, ms=4, lw=2, label="Forecast")
    band = ahead + np.array([-0.3, 0.3]) if len(path) == 1 else ahead
    for level, alpha in (68, 0.22), (90, 0.12):
        low, high = (
            np.broadcast_to(path[f"{side}_{level}"], band.shape) for side in ("lower", "upper")
        )
        label = f"{level}% range"
        axes.fill_between(band, low, high, color=ACCENT, alpha=alpha, lw=0, label=label)
    for (name, column), colour in zip((others or {}).items(), cycle(PALETTE[1:])):
        axes.plot(_positions(column.index), column, "--", color=colour, label=_short(name))
    kept = [path["forecast"], path["lower_90"], path["upper_90"], *(others or {}).values()]
    _cut_extremes(axes, history, np.concatenate(kept))
    _period_ticks(axes, pd.PeriodIndex(history.index.append(path.index)))
    _resize(axes, _LOW)
    _legend(axes)


@chart
def months_of_quarters(axes: Axes, months: pd.DataFrame, quarters: pd.Series) -> None:
    """`months` has an estimate with its band, and the `quarter` that ends with each month."""
    places = _positions(months.index)
    ends = _positions(pd.PeriodIndex(quarters.index).asfreq("M", how="E"))
    axes.plot(ends, quarters, "o", color=INK, ms=5, zorder=3, label="Published quarter")
    axes.plot(places, months["quarter"], color=INK, label="Last three months")
    axes.plot(places, months["estimate"], color=ACCENT, lw=1, label="Single month")
    low, high = months["lower"], months["upper"]
    axes.fill_between(places, low, high, color=ACCENT, alpha=0.14, lw=0, label="Its 68% range")
    _cut_extremes(axes, months["estimate"], months.tail(1).to_numpy())
    _period_ticks(axes, pd.PeriodIndex(months.index))
    _resize(axes, _LOW)
    _legend(axes)


@chart
def panels(axes: Axes, frame: pd.DataFrame) -> None:
    """Each column on an axis of its own, one below the other."""
    figure, grid = axes.figure, axes.figure.add_gridspec(frame.shape[1])
    _resize(axes, max(_LOW, 0.4 + 0.9 * frame.shape[1]))
    axes.remove()
    for place, (name, column) in enumerate(frame.items()):
        panel = figure.add_subplot(grid[place])
        panel.plot(_x_axis(panel, frame.index), column.to_numpy(), lw=1)
        panel.set_ylabel(_short(name, 12))
        panel.yaxis.set_major_locator(MaxNLocator(3))
        if place < frame.shape[1] - 1:
            panel.set_xticks([])
        if isinstance(frame.index, pd.PeriodIndex):
            _cut_extremes(panel, column, column.tail(1).to_numpy())


@chart
def lines(axes: Axes, frame: pd.DataFrame, lead: str | None = None, label: str = "") -> None:
    positions = _x_axis(axes, frame.index)
    for name, column in frame.items():
        known = column.notna().to_numpy()
        style: dict[str, Any] = {"color": INK, "lw": 2.4, "zorder": 3} if name == lead else {}
        marker = "o" if len(frame) <= 13 else None
        axes.plot(positions[known], column[known], label=_short(name), marker=marker, ms=3, **style)
    axes.set_xlabel(label)
    _legend(axes)


@chart
def bars(axes: Axes, frame: pd.DataFrame) -> None:
    positions, width = _x_axis(axes, frame.index), 0.8 / frame.shape[1]
    for place, (name, column) in enumerate(frame.items()):
        axes.bar(positions - 0.4 + (place + 0.5) * width, column, width, label=_short(name))
    _legend(axes)


@chart
def ranked(axes: Axes, values: pd.Series) -> None:
    """Horizontal bars, the first on top."""
    places = -np.arange(len(values))
    axes.barh(places, values, color=np.where(values < 0, PALETTE[1], ACCENT))
    axes.set_yticks(places, [_wrapped(name) for name in values.index], fontsize=8)
    _resize(axes, max(0.6 + 0.29 * len(values), 2))
    axes.grid(visible=False, axis="y")
    axes.grid(visible=True, axis="x")


@chart
def path_with_news(axes: Axes, path: pd.Series, parts: pd.DataFrame, outside: pd.DataFrame) -> None:
    """The forecast at each origin, over stacked bars of what moved it there."""
    positions = np.arange(len(path))
    _label(axes.xaxis, path.index, 7)
    above, below = np.zeros(len(path)), np.zeros(len(path))
    for name, column in parts.reindex(path.index).fillna(0).items():
        values = column.to_numpy()
        axes.bar(
            positions, values, 0.6, bottom=np.where(values < 0, below, above), label=_short(name)
        )
        above, below = above + values.clip(min=0), below + values.clip(max=0)
    axes.axhline(0, color="#9aa4b1", lw=0.8)
    axes.plot(positions, path.to_numpy(), color=INK, marker="o", ms=4, lw=2, label="Forecast")
    for (name, column), marker in zip(outside.items(), cycle("s^Dv")):
        style: dict[str, Any] = {"color": SOFT, "ls": "--", "lw": 1, "ms": 4, "mfc": "white"}
        axes.plot(positions, column.to_numpy(), marker=marker, label=_short(name), **style)
    axes.use_sticky_edges = False
    _resize(axes, _LOW + 0.05 * (parts.shape[1] + outside.shape[1]))
    _legend(axes)


@chart
def heatmap(axes: Axes, frame: pd.DataFrame) -> None:
    """Columns across and rows down. Values of both signs get a colour for each."""
    values = frame.to_numpy(dtype=float)
    reach = np.abs(values[np.isfinite(values)]).max(initial=1e-12)
    signed = bool((values < 0).any())
    image = axes.imshow(
        values,
        cmap="RdBu_r" if signed else "Blues",
        vmin=-reach if signed else 0,
        vmax=reach,
        aspect="auto",
        interpolation="none",
    )
    _cell_ticks(axes, frame)
    axes.figure.colorbar(image, ax=axes, fraction=0.04).outline.set_visible(False)


def _cut_extremes(axes: Axes, values: pd.Series, kept: np.ndarray) -> None:
    """Let a few extremes such as 2020 run off the axis, which still shows all that is `kept`.

    The furthest on each side is written where it leaves.
    """
    values = values.dropna()
    low, median, high = values.quantile([0.25, 0.5, 0.75])
    usual = values[(values - median).abs() <= _EXTREME * (high - low)]
    if len(usual) == len(values) or not high > low:
        return
    shown = np.append(usual, kept[np.isfinite(kept)])
    margin = 0.12 * np.ptp(shown)
    limits = shown.min() - margin, shown.max() + margin
    if np.ptp(values.to_numpy()) < 2 * (limits[1] - limits[0]):
        return
    axes.set_ylim(limits)
    for row, side in (int(values.argmin()), "bottom"), (int(values.argmax()), "top"):
        value, place = values.iloc[row], _positions(values.index)[row]
        if (edge := np.clip(value, *limits)) != value:
            box = {"fc": "white", "ec": "none", "pad": 1}
            style: dict[str, Any] = {"ha": "center", "va": side, "color": SOFT, "bbox": box}
            axes.text(place, edge, f"{value:,.1f}", fontsize=8, **style)


def _positions(periods: pd.Index) -> np.ndarray:
    return pd.PeriodIndex(periods).astype("int64").to_numpy()


def _x_axis(axes: Axes, index: pd.Index) -> np.ndarray:
    """Label the axis for `index`, and return its positions."""
    if isinstance(index, pd.PeriodIndex):
        _period_ticks(axes, index)
        return _positions(index)
    if pd.api.types.is_numeric_dtype(index):
        axes.xaxis.set_major_locator(MaxNLocator(integer=pd.api.types.is_integer_dtype(index)))
        return index.to_numpy()
    _label(axes.xaxis, index, 12, slanted=True)
    return np.arange(len(index))


def _period_ticks(axes: Axes, periods: pd.PeriodIndex) -> None:
    """Long spans of months or quarters are ticked by years."""
    freq, years = periods.freqstr, periods.max().year - periods.min().year
    by_years = freq in _PER_YEAR and years > 2

    def text(ordinal: float, _: int | None) -> str:
        period = pd.Period(ordinal=round(ordinal), freq=freq)
        return str(period.year) if by_years else str(period).rpartition("/")[2]

    if by_years:
        step = next((step for step in (1, 2, 5, 10) if years <= 7 * step), 20)
        axes.xaxis.set_major_locator(MultipleLocator(step * _PER_YEAR[freq]))
    elif freq == "M" and len(periods) > 12:
        axes.xaxis.set_major_locator(MultipleLocator(6))
    else:
        steps = [1, 1.2, 2, 2.4, 3, 4, 6, 10]
        axes.xaxis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1, steps=steps))
    axes.xaxis.set_major_formatter(FuncFormatter(text))


def _cell_ticks(axes: Axes, frame: pd.DataFrame) -> None:
    _resize(axes, min(1.2 + 0.19 * len(frame), 9))
    _label(axes.yaxis, frame.index, 40)
    _label(axes.xaxis, frame.columns, 14, slanted=True)
    axes.grid(visible=False)


def _label(
    axis: mpl.axis.Axis, labels: Sequence[object] | pd.Index, most: int, slanted: bool = False
) -> None:
    places = range(0, len(labels), -(-len(labels) // most))
    slant: dict[str, Any] = (
        {"rotation": 40, "ha": "right", "rotation_mode": "anchor"} if slanted else {}
    )
    axis.set_ticks(list(places), [_short(labels[place]) for place in places], fontsize=8, **slant)


def _legend(axes: Axes) -> None:
    handles, labels = axes.get_legend_handles_labels()
    if len(labels) > 1:
        sizes = np.array([len(label) + 5 for label in labels])
        fitting = (
            n for n in (4, 3, 2) if sum(c.max(initial=0) for c in np.array_split(sizes, n)) <= 78
        )
        columns = next(fitting, 1)
        figure = _figure(axes)
        figure.legend(
            handles, labels, loc="lower center", ncols=columns, handlelength=1.4, columnspacing=1
        )
        height = _LEGEND_ROW * (-(-len(labels) // columns) + 0.6) / figure.get_figheight()
        figure.set_layout_engine(TightLayoutEngine(pad=_PAD, rect=(0, height, 1, 1)))


def _resize(axes: Axes, height: float) -> None:
    _figure(axes).set_figheight(height)


def _figure(axes: Axes) -> Figure:
    figure = axes.get_figure(root=True)
    assert figure is not None
    return figure


def _wrapped(name: object) -> str:
    """On two lines, since long titles often differ only at their ends."""
    return "\n".join(textwrap.wrap(_short(name, 76), 40, max_lines=2, placeholder="…"))


def _short(name: object, most: int = 28) -> str:
    text = " ".join(str(name).split()).lstrip("_")  # matplotlib hides labels that start with _
    return text if len(text) <= most else text[: most - 1] + "…"
