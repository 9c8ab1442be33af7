"""`make benchmark`: print speed and memory beside their targets.

With --save they are also kept for the book. Run it on an idle machine. It uses two threads,
whatever the number of cores.
"""

import json
import os
import platform
import subprocess
import sys
from pathlib import Path

from flexetas.files import atomic_path

RESULTS = Path(__file__).parents[2] / "book" / "results" / "benchmark.json"
SIZES = (1_500, 5_000, 15_000, 50_000, 150_000)


def python(*arguments):
    environment = os.environ | {"NUMBA_NUM_THREADS": "2"}
    done = subprocess.run(
        [sys.executable, *arguments], env=environment, capture_output=True, text=True
    )
    if done.returncode:
        sys.exit(f"The benchmark stopped: {done.stderr.strip().splitlines()[-1]}")
    return done


def case(*arguments):
    print("Measuring", *arguments, file=sys.stderr)
    return json.loads(python("-m", "tests.benchmarks.cases", *map(str, arguments)).stdout)


def processor():
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = [line.partition(": ")[2] for line in lines if line.startswith("model name")]
    return names[0] if names else platform.machine()


def row(work, measured, unit, target, at_least=False):
    met = measured >= target if at_least else measured <= target
    limit = f"{'≥' if at_least else '≤'} {target:g}"
    return {
        "work": work,
        "measured": float(f"{measured:.3g}"),
        "unit": unit,
        "target": limit,
        "met": met,
    }


def fit_row(work, fit, target):
    passes = row(work, fit["seconds"] / fit["pass_seconds"], "passes", target)
    return passes | {"met": passes["met"] and fit["converged"]}


def main():
    # Compiling takes memory, so it happens in a process that isn't measured.
    case("simulated", 400)
    japan, forecasts = case("fit"), case("forecasts")
    sizes = {events: case("simulated", events) for events in SIZES}
    small, large, unit = sizes[15_000], sizes[150_000], forecasts["pass_seconds"]
    crowded = case("simulated", 150_000, 75)
    imports = python("-X", "importtime", "-m", "flexetas", "--help").stderr.split()
    rows = [
        fit_row("Japan B, VN-2:1, to convergence", japan, 5),
        row("  memory of the process", japan["megabytes"], "MB", 600),
        row(
            "  a year of start-of-day forecasts, scored",
            forecasts["start-of-day"] / unit,
            "passes",
            2,
        ),
        row("  a year of expected forecasts, scored", forecasts["expected"] / unit, "passes", 2),
        row("  2,000-sample bootstrap of two forecasts", forecasts["compare"] / unit, "passes", 1),
        row("  two threads against one", case("threads")["speedup"], "times", 1.6, at_least=True),
        fit_row("Japan B, etas, with standard errors", case("fit", "etas"), 15),
        fit_row("Japan B, auto, with its selection", case("fit", "auto", 1), 60),
        fit_row("150,000 simulated events, VN-2:1", large, 0.25),
        row("  memory of the process", large["megabytes"], "MB", 2000),
        row("  time against 15,000 events", large["seconds"] / small["seconds"], "times", 20),
        row("  memory against 15,000 events", large["megabytes"] / small["megabytes"], "times", 12),
        fit_row("150,000 events, crowded 75 times as densely", crowded, 0.25),
        row("  memory of the process", crowded["megabytes"], "MB", 2000),
        fit_row("San Jacinto, 21,291 events, VN-2:1", case("san_jacinto"), 3),
        row("A million-row CSV, against pandas.read_csv", case("csv")["ratio"], "times", 3),
        row(
            "flexetas --help loads numba or pandas",
            len({"numba", "pandas"} & set(imports)),
            "of them",
            0,
        ),
    ]
    for each in rows:
        verdict = "met" if each["met"] else "MISSED"
        print(
            f"{each['work']:46}{each['measured']:>8g} {each['unit']:8}{each['target']:8}{verdict}"
        )
    print(f"One pass over Japan B took {japan['pass_seconds']:.2f} s on {processor()}.")
    if "--save" not in sys.argv:
        return
    saved = {
        "processor": processor(),
        "japan_b": japan,
        "crowded": crowded,
        "rows": rows,
        "sizes": list(sizes.values()),
    }
    with atomic_path(RESULTS) as scratch:
        scratch.write_text(json.dumps(saved, indent=1, ensure_ascii=False) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
