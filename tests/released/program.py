"""A user's program that follows the last release's manual: every public name, command and flag.

It needs no network. Run it in an empty folder, which it fills.
"""

import json
import os
import shlex
import sys
import threading
import warnings
from contextlib import redirect_stderr, redirect_stdout
from http.server import BaseHTTPRequestHandler, HTTPServer
from importlib.metadata import entry_points
from io import StringIO
from pathlib import Path
from urllib.parse import parse_qsl, urlsplit

import matplotlib
import numpy as np
import pandas as pd

import flexetas as fx

matplotlib.use("agg")
import matplotlib.pyplot as plt

warnings.simplefilter("ignore", fx.FlexetasWarning)
os.environ["FLEXETAS_DATA"] = os.environ["FLEXETAS_CACHE"] = str(Path.cwd())
trench = {"properties": {"Type": "subduction"}, "geometry": {"coordinates": [[9, 39], [13, 43]]}}
Path("PB2002_boundaries.json").write_text(json.dumps({"features": [trench]}))
START, SPLIT, END = "2000-01-01", "2001-01-01", "2001-02-01"


def has(thing, names):
    for name in names.split():
        getattr(thing, name)
    print(thing)


# Regions and catalogs
region = fx.Region.box(west=10, east=12, south=40, north=42)
ring = [[10, 40], [12, 40], [12, 42], [10, 42], [10, 40]]
Path("region.json").write_text(json.dumps({"type": "Polygon", "coordinates": [ring]}))
assert region == fx.Region.polygon(vertices=ring) == fx.Region.from_geojson(source="region.json")
assert region == fx.Region.from_json(text=region.to_json())
assert region.contains(longitude=11, latitude=41) and region.unwrap(longitude=371) == 11
has(region, "bounds vertices centre area")
assert abs(fx.boundary_direction(region, method="regression") - 45) < 1e-6

truth = fx.etas_model(
    region,
    min_magnitude=4,
    background_rate=0.6,
    k=0.02,
    a=1,
    c=0.01,
    p=1.2,
    d=9,
    q=2,
    gamma=0.1,
    tau=1000,
    axis_ratio=1.5,
    theta=45,
    b_value=1,
    max_magnitude=7,
    units="km",
)
table = truth.simulate(START, END, seed=1).table.drop(columns="parent").assign(depth=10.0)
selection = dict(region=region, start=START, end=END, min_magnitude=4, max_depth=100)
fx.Catalog(table, **selection).save("events.csv")
catalog = fx.read_catalog(
    "events.csv",
    columns={"magnitude": "magnitude"},
    date_order="ymd",
    depth_unit="km",
    time_zone="UTC",
    sheet=None,
    event_types="all",
).select(**selection)
has(
    catalog,
    "time longitude latitude depth magnitude table account region start end "
    "min_magnitude max_depth",
)
assert len(catalog) == len(table) and len(catalog[:3]) == 3
training = catalog.between(start=START, end=SPLIT)
assert 3.9 < fx.completeness(catalog) < 4.6 and 0.7 < fx.b_value(catalog, threshold=4).value < 1.3
assert len(fx.completeness_over_time(catalog, window=100))


class Centre(BaseHTTPRequestHandler):
    def do_GET(self):
        query = dict(parse_qsl(urlsplit(self.path).query))
        first, last = (pd.Timestamp(query[end].rstrip("Z")) for end in ("starttime", "endtime"))
        rows = table.assign(magType="mb", id=[f"ev{n}" for n in table.index], type="earthquake")
        rows = rows[rows["time"].between(first, last)].rename(columns={"magnitude": "mag"})
        rows = rows[["time", "latitude", "longitude", "depth", "mag", "magType", "id", "type"]]
        body = rows.to_csv(index=False, date_format="%Y-%m-%dT%H:%M:%S.%fZ").encode()
        self.send_response(200)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


server = HTTPServer(("127.0.0.1", 0), Centre)
threading.Thread(target=server.serve_forever, daemon=True).start()
service = f"http://127.0.0.1:{server.server_port}"
downloaded = fx.download_catalog(
    "got.csv", **selection, service=service, timeout=60, progress=False
)
assert len(downloaded) == len(catalog)

# Models
model = fx.fit(
    training,
    "VN-2:1",
    theta=45,
    units="degrees",
    history=catalog,
    pairs="exact",
    tolerance=1e-3,
    max_iterations=200,
    progress=False,
    bandwidth=0.5,
    triggering_bandwidth=0.2,
    min_distance=0.01,
)
etas = fx.fit(
    training,
    model="etas",
    space_kernel="power-law",
    magnitude_scaling=False,
    taper=False,
    whole_plane=True,
    neighbours=15,
)
others = [
    fx.fit(training, "etas-uniform", space_kernel="gaussian", magnitude_scaling=False, taper=False),
    fx.fit(training, "histogram", background="constant", bins=8),
    fx.fit(training, "auto", ingredients=[]),
]
model.save(path="model.nc")
for each in (model, etas, *others, fx.load_model(path="model.nc")):
    assert isinstance(each, fx.Model) and 0 < each.branching_ratio < 1
    has(each, "name catalog theta axis_ratio converged iterations region units start end")
    has(each, "min_magnitude max_depth settings estimates")
    each.events[["background_probability", "parent", "parent_probability", "offspring"]]
place = dict(longitude=11, latitude=41)
assert 0 < model.background_rate(**place) <= model.intensity(catalog, **place, time=SPLIT)
assert model.relative_productivity(**place) * model.magnitude_productivity(magnitude=5) > 0
assert model.triggering_density(distance=0.05, lag=1) > 0
assert len(model.simulate(start=SPLIT, end=END, seed=0, history=training, max_magnitude=7))
assert 0 < len(fx.decluster(model, seed=0)) < len(fx.family_trees(model)) == len(training)
try:
    fx.fit(training, "no such model")
    sys.exit("An unknown model was accepted.")
except fx.InputError:
    pass

# Forecasts
forecast = etas.forecast(
    catalog, SPLIT, END, kind="expected", cell_size=0.5, horizon=1, progress=False
)
fx.save_forecast(forecast=forecast, path="forecast.nc")
assert fx.load_forecast(path="forecast.nc")["rate"].dims == ("time", "latitude", "longitude")
score = fx.score(forecast=forecast, catalog=catalog)
assert isinstance(score, fx.Score) and score.events == len(catalog) - len(training)
has(score, "partial_auc log_likelihood_per_event expected_events roc")
rival = model.forecast(catalog, start=SPLIT, end=END, kind="start-of-day", cell_size=0.5)
comparison = fx.compare(forecast_a=forecast, forecast_b=rival, catalog=catalog, samples=200, seed=0)
assert isinstance(comparison, fx.Comparison)
has(comparison, "auc_difference auc_interval z p_value gain_per_event gain_interval")
futures = fx.continuations(etas, catalog, start=SPLIT, end=END, runs=50, max_magnitude=7, seed=0)
assert isinstance(futures, fx.Continuations) and len(futures.counts(magnitude=5)) == 50
assert (
    futures.probability(magnitude=5) > 0 and len(futures.quantiles(levels=[0.5], magnitude=4)) == 1
)
has(futures, "model start end runs max_magnitude stopped events")
fx.save_csep_catalogs(continuations=futures, path="catalogs.csv")
fx.save_csep_grid(forecast=forecast, model=etas, path="grid.dat")

# Checks
likelihood = etas.likelihood(catalog, start=SPLIT, end=END, whole_plane=False)
gain = fx.information_gain(first=likelihood, second=model.likelihood(catalog, SPLIT, END))
assert isinstance(likelihood, fx.Likelihood) and isinstance(gain, fx.InformationGain)
has(likelihood, "events temporal spatial total expected_events per_event")
has(gain, "per_event interval events")
checks = fx.diagnose(etas, catalog, start=START, end=END, cell_size=0.5, seed=0)
assert isinstance(checks, fx.Diagnostics)
has(
    checks,
    "model catalog events expected_events transformed_times ks_statistic ks_p_value drift_p_value",
)
has(checks, "cells thinned thinned_p_value b_value branching_ratio")
bands = fx.uncertainty(
    model,
    history=None,
    replicates=3,
    level=0.5,
    seed=0,
    scheduler="serial",
    cache="bands",
    progress=False,
)
assert isinstance(bands, fx.Bands) and bands.replicates == 3
has(
    bands,
    "model level background relative_productivity productivity_p_value magnitude_productivity",
)
has(bands, "distance lag totals")

# Studies
study = fx.studies.get_study("synthetic", seed=1)
assert isinstance(study, fx.studies.Study) and {"synthetic", "chile-a"} <= set(
    fx.studies.STUDY_NAMES
)
has(study, "name region train_start train_end forecast_start forecast_end min_magnitude max_depth")
has(study, "theta history_start start")
assert study.fit(
    model="CS-1:1", catalog=study.catalog().between(START, SPLIT), bandwidth=0.5
).converged
assert fx.studies.planted_model(contrast=2, axis_ratio=2, theta=30, spreading=2).axis_ratio == 2
assert len(fx.studies.published_scores()) == 88 and len(fx.studies.published_studies()) == 5
for _ in range(2):
    jobs = [{"base": 2, "exp": 3}]
    assert fx.studies.run_many(pow, jobs, scheduler="serial", cache="kept", progress=False) == [8]
try:
    # The command below runs a whole study.
    fx.studies.run_study(name="no such study", models=["etas"], out="none", progress=False, seed=1)
    sys.exit("An unknown study was accepted.")
except fx.InputError:
    pass

# Figures
plots = fx.plots
plots.use_style()
assert len(plots.COLOURS) >= 6
figure, axes = plots.map_panels(region, columns=2, rows=1, geography=False)
plots.background_map(model, scale="linear", ax=axes[0])
plots.background_map(etas, scale="linear", ax=axes[1])
plots.share_scale(axes, limits=None)
figure.savefig("maps.png")
assert (
    "<"
    in plots.forecast_player(
        forecast.isel(time=[0, 1]), catalog, title="Days", geography=False
    )._repr_html_()
)
for draw, arguments, options in [
    (plots.basemap, [region], dict(geography=True)),
    (
        plots.field_map,
        [region, np.ones((4, 4))],
        dict(label="One", scale="linear", limits=(0, 2), cell_size=0.5),
    ),
    (plots.catalog_map, [catalog], {}),
    (plots.mark_events, [catalog[:1]], {}),
    (plots.event_rate_map, [catalog], dict(bandwidth=0.3)),
    (plots.latitude_time, [catalog], {}),
    (plots.completeness_history, [catalog], {}),
    (plots.boundary_ellipses, [region], dict(theta="regression", axis_ratios=(2, 3), radius=0.5)),
    (plots.relative_productivity_map, [model], {}),
    (plots.productivity_map, [model], dict(magnitude=5, cell_size=0.5)),
    (plots.productivity_curve, [model], dict(label="ours")),
    (plots.distance_curve, [model], dict(label="ours")),
    (plots.lag_curve, [model], dict(label="ours")),
    (plots.triggering_map, [model], dict(view="interaction")),
    (plots.family_tree, [model], dict(event=None)),
    (plots.forecast_map, [forecast], dict(day=SPLIT, catalog=catalog)),
    (plots.roc_curves, [{"etas": score}], {}),
    (plots.continuation_fan, [futures], dict(catalog=catalog)),
    (plots.time_residuals, [checks], dict(view="gaps")),
    (plots.residual_map, [checks], {}),
    (plots.super_thinning_map, [checks], {}),
    (plots.magnitude_distribution, [checks], {}),
    (plots.branching_curve, [checks], {}),
    (plots.band_curve, [bands], dict(part="lag")),
    (plots.background_band_map, [bands], dict(view="bias")),
    (plots.background_change_map, [bands.background_change(earlier=bands)], {}),
    (plots.productivity_significance_map, [bands], {}),
]:
    plt.close(draw(*arguments, **options, ax=None).figure)

# Commands
(script,) = entry_points(group="console_scripts", name="flexetas")


def flexetas(line, keys="", status=0):
    sys.argv = ["flexetas", *shlex.split(line), *["--json"] * bool(keys)]
    with redirect_stdout(StringIO()) as printed:
        try:
            script.load()()
        except SystemExit as ending:
            assert ending.code == status, line
    if keys:
        assert set(keys.split()) <= set(json.loads(printed.getvalue())), (line, printed.getvalue())
    return printed.getvalue()


table.to_excel("events.xlsx", sheet_name="events", index=False)
READING = (
    "--column magnitude=magnitude --date-order ymd --depth-unit km --time-zone UTC "
    "--sheet events --event-type all"
)
FILE = f"events.xlsx {READING}"
LIMITS = "--region=10,12,40,42 --min-magnitude 4 --max-depth 100"
FIRST, LATER = f"--start {START} --end {SPLIT}", f"--start {SPLIT} --end {END}"
assert fx.__version__ in flexetas("--version") and "forecast" in flexetas("-h") == flexetas(
    "--help"
)
flexetas(f"catalog {FILE} {LIMITS} {FIRST} --out clean.csv", "events")
assert list(pd.read_csv("clean.csv"))[:5] == ["time", "longitude", "latitude", "depth", "magnitude"]
flexetas("catalog events.csv --region region.json")
flexetas("catalog nowhere.csv", status=2)
flexetas(
    f"download {LIMITS} {FIRST} --out again.csv --service {service} --timeout 60 --quiet", "events"
)
flexetas(
    f"fit {FILE} {LIMITS} {FIRST} --model VS-2:1 --theta 45 --units km --history --tolerance 0.001 "
    "--max-iterations 200 --pairs exact --option triggering_bandwidth=0.3 --out a.nc --quiet",
    "events iterations converged theta fit_seconds",
)
flexetas(
    f"fit events.csv {LIMITS} {FIRST} --model CS-1:1 --history-file events.csv --out b.nc --quiet"
)
for name, kind in (("a", "expected"), ("b", "start-of-day")):
    flexetas(
        f"forecast {name}.nc {FILE} {LATER} --kind {kind} --horizon 1 "
        f"--cell-size 0.5 --out f{name}.nc --quiet",
        "out",
    )
flexetas(f"score fa.nc {FILE}", "events partial_auc log_likelihood_per_event")
flexetas(
    f"compare fa.nc fb.nc {FILE} --samples 200 --seed 1", "auc_difference p_value gain_per_event"
)
flexetas(f"likelihood a.nc {FILE} {LATER} --against b.nc --whole-plane", "events temporal spatial")
flexetas(
    f"simulate a.nc {LATER} --seed 1 --history-file {FILE} --max-magnitude 7 --out made.csv",
    "events",
)
flexetas(
    f"study {FILE} {LIMITS} --model CS-2:1 --out report --train-start {START} --train-end {SPLIT} "
    f"--forecast-start {SPLIT} --forecast-end {END} --theta 45 "
    "--kind expected --cell-size 0.5 --seed 1 --quiet",
    "report out scores",
)
assert all(Path("report", name).is_file() for name in ("report.html", "study.ipynb", "scores.csv"))
# Every real part takes minutes. The flags are read before the part is refused.
with redirect_stderr(StringIO()) as said:
    flexetas("reproduce --scheduler serial --only nothing --out results --quiet --json", status=2)
assert "nothing" in said.getvalue()
print("All is well.")
