"""The stored scores of the paper's 88 fits beside the published ones, as the chapters show them."""

import pandas as pd

from flexetas.studies.published import published_scores, published_studies
from flexetas.studies.reproduce.paper import BASELINE
from flexetas.studies.reproduce.tables import Results


def beside_published(stored: Results, place: str = "") -> pd.DataFrame:
    """The rows of paper.csv whose study's name starts with `place`, indexed by study and model.

    It gains `form` (such as VN), `eta`, `published`, and `published_difference` from the baseline.
    """
    table = stored.table.merge(published_scores()).rename(
        columns={"published_partial_auc": "published"}
    )
    baselines = table[table["model"] == BASELINE].set_index("study")["published"]
    table = table.assign(
        form=table["model"].str[:2],
        eta=table["model"].str[3:-2].astype(int),
        auc_difference=table["auc_difference"].fillna(0),
        published_difference=table["published"] - table["study"].map(baselines),
    )
    return table[table["study"].str.startswith(place)].set_index(["study", "model"])


def title(study: str) -> str:
    """The paper's name for a study: Chile A for chile-a."""
    return study.replace("-", " ").title()


def score_table(scores: pd.DataFrame) -> pd.DataFrame:
    """The partial AUCs as text, "ours (published)", by study, η and form."""
    return _side_by_side(scores, scores[["partial_auc", "published"]].map("{:.4f}".format))


def difference_table(scores: pd.DataFrame) -> pd.DataFrame:
    """The same for the differences from the baseline, in units of 0.0001."""
    differences = 1e4 * scores[["auc_difference", "published_difference"]]
    return _side_by_side(scores, differences.map("{:+z.0f}".format))


def _side_by_side(scores: pd.DataFrame, pairs: pd.DataFrame) -> pd.DataFrame:
    table = scores.assign(text=pairs.iloc[:, 0] + " (" + pairs.iloc[:, 1] + ")").reset_index()
    table = table.pivot(index=["study", "eta"], columns="form", values="text")
    rows = [f"{title(study)}, {eta}:1" for study, eta in table.index]
    return table[["VN", "VS", "CN", "CS"]].set_axis(rows).rename_axis(columns=None)


def bootstrap_tests(scores: pd.DataFrame) -> pd.DataFrame:
    """The paper's test in each study, its best model against the baseline, as text."""
    paper, rows = published_studies(), {}
    for study, models in scores.groupby("study"):
        best = paper.loc[study, "published_best_model"]
        row = scores.loc[study, best]
        rows[title(study)] = {
            "Published best model": best,
            f"Its gain on {BASELINE}": f"{row['auc_difference']:+z.4f}",
            "95% interval": f"{row['auc_low']:+z.4f} to {row['auc_high']:+z.4f}",
            "Published gain": f"{row['published_difference']:+z.4f}",
            "p-value": f"{row['p_value']:.2g}",
            "Published p-value": f"{paper.loc[study, 'published_p_value_best_vs_cs']:.2g}",
            "Best model here": models["partial_auc"].idxmax()[1],
        }
    return pd.DataFrame(rows)


def background_changes(stored: Results, place: str) -> pd.DataFrame:
    """The rows of band_changes.csv for one place, as text."""
    rows = {}
    for row in stored.table[stored.table["later"].str.startswith(place)].itertuples():
        models = BASELINE if row.family == "baseline" else "best models"
        rows[f"{title(row.later)} ÷ {title(row.earlier)[-1]}, {models}"] = {
            "Ratio": f"{row.ratio:.2f}",
            f"{stored.settings['level']:.0%} band": f"{row.low:.2f}\u00a0to\u00a0{row.high:.2f}",
            "Bias": f"{row.bias:.2f}",
            "Survives": "yes" if row.differs else "no",
            "Map rising": f"{row.share_rising:.0%}",
            "Map falling": f"{row.share_falling:.0%}",
        }
    return pd.DataFrame.from_dict(rows, orient="index")


def verdicts(findings: dict[str, tuple[list[bool], str]]) -> pd.DataFrame:
    """Each finding with its evidence. It holds if all its tests pass, and partly if some do."""
    rows = [
        (finding, "holds" if all(tests) else "partly" if any(tests) else "fails", evidence)
        for finding, (tests, evidence) in findings.items()
    ]
    columns = ["The paper's finding", "Here", "Evidence"]
    return pd.DataFrame(rows, index=range(1, len(rows) + 1), columns=columns)
