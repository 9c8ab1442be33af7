"""The stored scores of the paper's 88 fits beside the published ones, as the chapters show them."""

from collections.abc import Iterable

import pandas as pd

from flexetas.catalogs.catalog import Catalog
from flexetas.forecasts.scoring import Score
from flexetas.studies.published import published_scores, published_studies
from flexetas.studies.reproduce.paper import BASELINE
from flexetas.studies.reproduce.tables import Results
from flexetas.studies.study import Study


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


def source(stored: Results) -> str:
    """A caption for stored results, which follow no parameter of the chapter that shows them."""
    return f"From {stored.name}.csv, for the paper's threshold of M 4."


def check_scores(
    stored: Results, live: dict[str, dict[str, Score]], catalogs: dict[str, Catalog]
) -> None:
    """Raise unless paper.csv has the partial AUCs just computed, by study and model."""
    table = stored.table.set_index(["study", "model"])["partial_auc"]
    for study, scores in live.items():
        name, score = next(iter(scores.items()))
        stored.check(
            f"{title(study)}, {name}",
            score.partial_auc,
            table[study, name],
            data={study: catalogs[study]},
            tolerance=2e-4,
            other_data_tolerance=0.006,
        )


def periods(studies: dict[str, Study], catalogs: dict[str, Catalog]) -> pd.DataFrame:
    """Each study's dates and counts as text, with the published counts in brackets."""
    paper, rows = published_studies(), {}
    for name, study in studies.items():
        training = catalogs[name].between(study.train_start, study.train_end)
        later = len(catalogs[name]) - len(training)
        rows[title(name)] = {
            "Training from": str(study.train_start)[:10],
            "Forecasts from": str(study.forecast_start)[:10],
            "Events to fit": f"{len(training)} ({paper.published_train_events[name]})",
            "To forecast": f"{later} ({paper.published_forecast_events[name]})",
            "Largest fitted": f"M {training.magnitude.max():.1f}",
        }
    return pd.DataFrame(rows)


def score_table(scores: pd.DataFrame) -> pd.DataFrame:
    """The partial AUCs as text, "ours (published)", by study, η and form."""
    ours, theirs = (scores[column].map("{:.4f}".format) for column in ("partial_auc", "published"))
    table = by_form(scores.assign(text=ours + " (" + theirs + ")"), "text")
    rows = [f"{title(study)[-1]}, {eta}:1" for study, eta in table.index]
    return table[["VN", "VS", "CN", "CS"]].set_axis(rows).rename_axis(columns=None)


def by_form(scores: pd.DataFrame, column: str) -> pd.DataFrame:
    """One column of the scores, with a row for each study and η and a column for each form."""
    return scores.reset_index().pivot(index=["study", "eta"], columns="form", values=column)


def gains_of_alpha(table: pd.DataFrame) -> pd.Series:
    """In a table `by_form`, each model with a varying α less its twin with a constant one."""
    return pd.concat([table["VN"] - table["CN"], table["VS"] - table["CS"]]).sort_index()


def agreement(scores: pd.DataFrame) -> pd.DataFrame:
    """How each study's scores agree with the published ones, as text."""
    rows = {}
    for study, models in scores.groupby("study"):
        ours, theirs = models["partial_auc"], models["published"]
        rows[title(study)] = {
            "Mean error": f"{(ours - theirs).abs().mean():.4f}",
            "Of a flat guess": f"{(theirs.mean() - theirs).abs().mean():.4f}",
            "Rank correlation": f"{ours.corr(theirs, method='spearman'):.2f}",
            "Best here": ours.idxmax()[1],
            "Best published": published_studies().loc[study, "published_best_model"],
        }
    return pd.DataFrame(rows)


def bootstrap_tests(scores: pd.DataFrame) -> pd.DataFrame:
    """The paper's test in each study, its best model against the baseline, as text."""
    paper, rows = published_studies(), {}
    for study in scores.index.unique("study"):
        best = paper.loc[study, "published_best_model"]
        row = scores.loc[study, best]
        rows[title(study)] = {
            "Model": best,
            "Lead": f"{row['auc_difference']:+z.4f}",
            "95% interval": f"{row['auc_low']:+z.4f} to {row['auc_high']:+z.4f}",
            "Published lead": f"{row['published_difference']:+z.4f}",
            "p": f"{row['p_value']:.2g}",
            "Published p": f"{paper.loc[study, 'published_p_value_best_vs_cs']:.2g}",
        }
    return pd.DataFrame(rows)


def background_changes(stored: Results, place: str) -> pd.DataFrame:
    """The rows of band_changes.csv for one place, as text."""
    rows = {}
    for row in stored.table[stored.table["later"].str.startswith(place)].itertuples():
        models = BASELINE if row.family == "baseline" else "best"
        rows[f"{title(row.later)[-1]}\u00a0÷\u00a0{title(row.earlier)[-1]}, {models}"] = {
            "Ratio": f"{row.ratio:.2f}",
            f"{stored.settings['level']:.0%} band": f"{row.low:.2f}\u00a0to\u00a0{row.high:.2f}",
            "Refit bias": f"{row.bias:.2f}",
            "Survives": "yes" if row.differs else "no",
            "Map rising": f"{row.share_rising:.0%}",
            "Map falling": f"{row.share_falling:.0%}",
        }
    return pd.DataFrame.from_dict(rows, orient="index")


def verdicts(findings: dict[str, tuple[list[bool], str]], first: int = 1) -> pd.DataFrame:
    """Each finding with its evidence. It holds if all its tests pass, and partly if some do."""
    rows = [
        (finding, "holds" if all(tests) else "partly" if any(tests) else "fails", evidence)
        for finding, (tests, evidence) in findings.items()
    ]
    columns = ["The paper's finding", "Here", "Evidence"]
    return pd.DataFrame(rows, index=range(first, first + len(rows)), columns=columns)


def listed(values: Iterable[float], style: str = ".2f") -> str:
    """Numbers in one format, joined by commas."""
    return ", ".join(format(value, style) for value in values)
