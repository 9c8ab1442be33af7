import pytest

import flexetas as fx
from flexetas.book.reproduce import paper, reproduce, simulation
from flexetas.book.tables import read_results
from flexetas.studies import batch, get_study

pytestmark = pytest.mark.filterwarnings("ignore::flexetas.errors.FlexetasWarning")


def test_an_unknown_part_is_refused_before_any_work(tmp_path):
    with pytest.raises(fx.InputError, match=r"no part 'papr'\. Choose from paper, simulation"):
        reproduce(tmp_path / "out", parts=["simulation", "papr"])
    assert not (tmp_path / "out").exists()


def test_a_part_gives_the_stored_rows_and_resumes(tmp_path, monkeypatch):
    monkeypatch.setenv("FLEXETAS_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(simulation, "CATALOGS", 1)
    files = reproduce(tmp_path, parts=["simulation"], scheduler="serial")
    assert [file.name for file in files] == ["simulation.csv", "simulation_maps.csv"]
    fresh, stored = read_results("simulation", tmp_path).table, read_results("simulation").table
    numbers = fresh.select_dtypes("number").columns
    assert fresh[numbers].to_numpy() == pytest.approx(
        stored.loc[stored["seed"] == 0, numbers].to_numpy(), abs=1e-3, nan_ok=True
    )

    first = [file.read_bytes() for file in files]
    monkeypatch.setattr(batch, "_run_job", lambda *_: pytest.fail("A kept job ran again."))
    again = reproduce(tmp_path, parts=["simulation"], scheduler="serial")
    assert [file.read_bytes() for file in again] == first


def test_a_job_of_the_paper_gives_the_stored_test(data_folder):
    study = paper.with_theta(get_study("japan-a"))
    assert isinstance(study.theta, float)
    fresh = paper.score_fits(study, study.catalog(), ["VN-3:1"]).iloc[0]
    assert fresh["block_low"] < fresh["auc_difference"] < fresh["block_high"]
    stored = read_results("paper").table.set_index(["study", "model"]).loc["japan-a", "VN-3:1"]
    for column in ("partial_auc", "auc_difference", "auc_low", "auc_high", "p_value"):
        assert fresh[column] == pytest.approx(stored[column], abs=2e-4)
