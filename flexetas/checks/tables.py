"""Tables of text for a report, which LaTeX takes as they are."""

import math
import re
import unicodedata
from typing import Any

import pandas as pd

from flexetas.summary import printable

_IN_LATEX = {
    **{sign: f"\\{sign}" for sign in "&%$#_{}"},
    # After the end of a row, LaTeX would read these as its options.
    **{sign: f"{{{sign}}}" for sign in "[*"},
    **{sign: f"${sign}$" for sign in "<>|"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "−": "$-$",
    "≥": r"$\geq$",
    "≤": r"$\leq$",
    "≈": r"$\approx$",
    "°": r"$^\circ$",
    "λ": r"$\lambda$",
    **{x: f"$\\{unicodedata.name(x).split()[-1].lower()}$" for x in "αβγδεζηθικμνξπρστυφχψω"},
    **{x: f"$\\{unicodedata.name(x).split()[-1].title()}$" for x in "ΓΔΘΞΠΣΦΨΩ"},
}


class TextTable(pd.DataFrame):
    """A DataFrame of text, which is never shown cut short, and whose `to_latex` escapes it all."""

    @property
    def _constructor(self) -> type["TextTable"]:
        return TextTable

    def __repr__(self) -> str:
        return printable(self.to_string())

    def _repr_html_(self) -> str:
        # These classes stop Jupyter from reading a label's dollar signs as mathematics.
        return self.to_html(border=0, classes=["tex2jax_ignore", "mathjax_ignore"])

    def to_latex(self, *arguments: Any, **options: Any) -> Any:
        """As pandas' own. The document needs the package booktabs."""
        table = pd.DataFrame(self).map(_escaped).rename(index=_escaped, columns=_escaped)
        return table.to_latex(*arguments, **options | {"escape": False})


def _escaped(cell: Any) -> Any:
    if not isinstance(cell, str):
        return cell
    return re.sub(r"(?<![^\s(])-(?=\d)", "−", cell).translate(str.maketrans(_IN_LATEX))


def signed(number: float, decimals: int) -> str:
    """The number with its sign; with two digits of its own if it would be rounded to zero."""
    if 0 < abs(number) < 10**-decimals:
        return f"{number:+.{1 - math.floor(math.log10(abs(number)))}f}"
    return f"{number:+z.{decimals}f}"
