"""The one look that all figures share."""

import matplotlib as mpl
import matplotlib.pyplot as plt
from cycler import cycler
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#222222")
INK = "#22272e"
GREY = "#6b7480"
LAND = "#ece9e2"
SEA = "#f5f9fc"

# Lightness falls steadily, so high values are dark in grey print too and coasts stay visible.
SEQUENTIAL = LinearSegmentedColormap.from_list(
    "flexetas", ["#fffef7", "#fef0c0", "#fdcf8d", "#f99e6c", "#e8616a", "#ac327c", "#4a157a"]
)
DIVERGING = mpl.colormaps["RdBu_r"]


def use_style() -> None:
    """Give the book's style to every matplotlib figure made from now on.

    Figures then save as journals ask, as in `ax.figure.savefig("map.pdf")`: with TrueType fonts,
    and with coloured fields and clouds of points at 600 dots an inch.
    """
    settings = {
        "figure.figsize": (7.2, 3.4),
        "figure.dpi": 120,
        "figure.facecolor": "white",
        "figure.constrained_layout.use": True,
        "font.size": 9,
        "text.color": INK,
        "axes.prop_cycle": cycler(color=COLOURS),
        "axes.edgecolor": GREY,
        "axes.labelcolor": INK,
        "axes.linewidth": 0.7,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.titlelocation": "left",
        "axes.titlesize": 9.5,
        "axes.titleweight": "bold",
        "axes.axisbelow": True,
        "date.converter": "concise",
        "grid.color": "#e3e6ea",
        "grid.linewidth": 0.6,
        "legend.frameon": False,
        "legend.fontsize": 8,
        "lines.linewidth": 1.6,
        "pdf.fonttype": 42,
        "ps.fonttype": 42,
        "savefig.dpi": 600,
    }
    for axis in ("xtick", "ytick"):
        settings |= {f"{axis}.color": GREY, f"{axis}.labelcolor": INK, f"{axis}.labelsize": 8}
    mpl.rcParams.update(settings)  # type: ignore[arg-type]


def axes_or_new(ax: Axes | None) -> Axes:
    """The given axes, or those of a new figure."""
    return plt.subplots(layout="constrained")[1] if ax is None else ax


def literal(text: object) -> str:
    """Text that matplotlib shows as typed, without reading dollar signs as mathematics."""
    # A legend leaves out a label that starts with an underscore.
    return " " * str(text).startswith("_") + str(text).replace("$", r"\$")
