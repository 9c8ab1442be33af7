"""The stored scores of the paper's 88 fits beside the published ones, as the chapters show them."""

from collections.abc import Iterable

import pandas as pd

from flexetas.book.leads import count_leads, signs
from flexetas.book.reproduce.paper import BASELINE
from flexetas.book.tables import Results
from flexetas.catalogs.catalog import Catalog
from flexetas.forecasts.scoring import Score
from flexetas.studies.published import published_scores, published_studies
from flexetas.studies.study import Study

# The columns of paper.csv for a lead over the baseline, with the interval that leaves out blocks.
LEAD = ("auc_difference", "block_low", "block_high")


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
    return table[["VN", "VS", "CN", "CS"]].set_axis(rows).rename_axis(columns="Partial AUC")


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


def tested(scores: pd.DataFrame) -> pd.DataFrame:
    """The row of each study's published best model, by study, with its `published_p_value`."""
    paper = published_studies().loc[scores.index.unique("study")]
    rows = scores.loc[list(paper["published_best_model"].items())].reset_index("model")
    return rows.assign(published_p_value=paper["published_p_value_best_vs_cs"])


def lead_table(scores: pd.DataFrame) -> pd.DataFrame:
    """The published best model against the baseline, by blocks and by the paper's test, as text."""
    rows = tested(scores)
    lead, low, high = (rows[column].map("{:+z.4f}".format) for column in LEAD)
    table = {
        "Model": rows["model"],
        "Lead": lead,
        "Published lead": rows["published_difference"].map("{:+z.4f}".format),
        "95% interval, by blocks": low + " to " + high,
        "Verdict": signs(rows, LEAD).map({1: "ahead", 0: "within chance", -1: "behind"}),
        "p, by the paper's bootstrap": rows["p_value"].map("{:.2g}".format),
        "Published p": rows["published_p_value"].map("{:.2g}".format),
    }
    return pd.DataFrame(table).rename(index=title).rename_axis(None).T


def lead_verdict(scores: pd.DataFrame) -> str:
    """What `lead_table` shows, as a paragraph."""
    rows = tested(scores)
    ours, theirs = ((rows[column] < 0.05).sum() for column in ("p_value", "published_p_value"))
    return (
        f"**Of the {len(rows)} periods, the paper's best model is {count_leads(rows, LEAD)}**, by "
        "intervals that allow for clustering. The paper's own bootstrap takes every cell-day as "
        f"independent. It gives p < 0.05 in {ours} of them here, and in {theirs or 'none'} as "
        "published."
    )


def background_totals(stored: Results, place: str) -> pd.DataFrame:
    """The rows of bands.csv for one place, as text."""
    rows = {
        f"{title(row.study)[-1]}, {row.model}": {
            "μ, events a day": f"{row.estimate:.2f}",
            f"{stored.settings['level']:.0%} band": f"{row.low:.2f}\u00a0to\u00a0{row.high:.2f}",
            "Refits ÷ fit": f"{row.bias:.2f}",
            "Simulated ÷ real events": f"{row.simulated_size:.2f}",
        }
        for row in stored.table[stored.table["study"].str.startswith(place)].itertuples()
    }
    return pd.DataFrame.from_dict(rows, orient="index")


def change_verdict(stored: Results, later: str) -> str:
    """Whether the change in μ into the study `later` survives, under each kind of model."""
    rows = stored.table.set_index(["later", "family"]).loc[later]
    words = {1: "a rise that survives", 0: "which does not survive", -1: "a fall that survives"}
    plain, best = (
        f"{rows.loc[family, 'ratio']:.2f}, {words[int(rows.loc[family, 'differs'])]}"
        for family in ("baseline", "best")
    )
    return f"Under `{BASELINE}` the ratio is {plain}. Under the best models it is {best}."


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
