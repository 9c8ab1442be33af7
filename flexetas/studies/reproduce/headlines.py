"""The chief results in a few sentences, for the front page and the README."""

from flexetas.studies.reproduce.published import beside_published
from flexetas.studies.reproduce.tables import read_results


def headlines(chapters: str = "") -> str:
    """A Markdown list, from book/results. `chapters` is the path that its links start with."""
    items = {
        "Reproducing the paper": ("09_chile", _paper()),
    }
    return "\n".join(
        f"- **[{title}]({chapters}{chapter}.ipynb).** {text}"
        for title, (chapter, text) in items.items()
    )


def _paper() -> str:
    scores = beside_published(read_results("paper"))
    errors = (scores["partial_auc"] - scores["published"]).abs()
    return (
        f"Its {len(errors)} forecast scores for Chile and Japan (partial AUC: 0.125 by chance, 0.5 "
        f"at best) come out within {errors.max():.4f} of the published ones, and within "
        f"{errors.mean():.4f} on average."
    )
