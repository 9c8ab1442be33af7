"""The numbers published by Kwon, Zheng and Jun. Nothing here is computed by flexetas."""

from importlib.resources import files

import pandas as pd


def published_scores() -> pd.DataFrame:
    """The paper's 88 partial AUCs, in the columns study, model and published_partial_auc."""
    return _read("partial_auc.csv").rename(columns={"partial_auc": "published_partial_auc"})


def published_studies() -> pd.DataFrame:
    """The paper's five studies, indexed by name.

    The columns give each box, its periods (last days included), its event counts, θ in degrees,
    the best model, and the p-value of that model against CS-1:1.
    """
    results = ["train_events", "forecast_events", "theta_deg", "best_model", "p_value_best_vs_cs"]
    table = _read("studies.csv").set_index("study")
    return table.rename(columns={name: f"published_{name}" for name in results})


def _read(name: str) -> pd.DataFrame:
    with (files("flexetas.studies") / "paper" / name).open(encoding="utf-8") as text:
        return pd.read_csv(text)
