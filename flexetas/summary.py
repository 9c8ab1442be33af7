"""How an object describes itself: as lines in a terminal, and as a table in a notebook."""

import html
import textwrap

# A paragraph's opening words, which are stressed, and the rest.
Paragraph = tuple[str, str]

# Windows writes to files and pipes in cp1252, which lacks these.
_SPELT = {"≥": ">=", "≤": "<=", "−": "-", "α": "alpha", "η": "eta", "θ": "theta", "μ": "mu"}
_SPELT |= {"γ": "gamma", "κ": "kappa", "λ": "lambda", "σ": "sigma", "τ": "tau", "≈": "~", "→": "->"}


def printable(text: str) -> str:
    """The text with its mathematical symbols spelt out."""
    return text.translate(str.maketrans(_SPELT))


def paragraphs_text(paragraphs: list[Paragraph]) -> str:
    """A report's answer, wrapped for a terminal."""
    return "\n\n".join(textwrap.fill(" ".join(parts).strip(), 90) for parts in paragraphs)


def paragraphs_html(paragraphs: list[Paragraph], *, boxed: bool = True) -> str:
    """A report's answer, as the box that opens its page; or else as plain paragraphs."""
    body = "".join(
        f"<p><strong>{html.escape(opening)}</strong> {html.escape(rest)}</p>"
        for opening, rest in paragraphs
    )
    return f"<div class='{'answer ' * boxed}tex2jax_ignore mathjax_ignore'>{body}</div>"


class Summarised:
    """Gives a class both forms from its `_summary`: a title, and rows of text by name."""

    __slots__ = ()

    def _summary(self) -> tuple[str, dict[str, str]]:
        raise NotImplementedError

    def __repr__(self) -> str:
        title, rows = self._summary()
        return printable(title + "".join(f"\n  {name}: {text}" for name, text in rows.items()))

    def _repr_html_(self) -> str:
        title, rows = self._summary()
        body = "".join(
            f"<tr><th>{html.escape(name)}</th><td>{html.escape(text)}</td></tr>"
            for name, text in rows.items()
        )
        # The last two classes stop Jupyter from reading dollar signs as mathematics.
        return (
            "<table class='dataframe tex2jax_ignore mathjax_ignore'>"
            f"<tr><th colspan='2'>{html.escape(title)}</th></tr>{body}</table>"
        )
