"""`make benchmark`: print speed and memory beside their targets.

Run it on an idle machine. It uses two threads, whatever the number of cores.
"""

import argparse
import json
import os
import platform
import subprocess
import sys
import tempfile
from pathlib import Path

from flexetas.files import atomic_path

RESULTS = Path(__file__).parents[2] / "book" / "results" / "benchmark.json"
SIZES = (1_500, 15_000, 150_000)
NOTICE = "is compiling"


def python(*arguments, **variables):
    environment = os.environ | {"NUMBA_NUM_THREADS": "2"} | variables
    done = subprocess.run(
        [sys.executable, *arguments], env=environment, capture_output=True, text=True
    )
    if done.returncode:
        last = done.stderr.strip().rpartition("\n")[2]
        raise RuntimeError(last or f"the process ended with status {done.returncode}")
    return done


def case(*arguments):
    """A measurement of `cases`, taken again if it had to compile, which takes time and memory."""
    command = "-m", "tests.benchmarks.cases", *map(str, arguments)
    done = python(*command)
    return json.loads((python(*command) if NOTICE in done.stderr else done).stdout)


def first_fit():
    with tempfile.TemporaryDirectory() as empty:
        done = python("-m", "tests.benchmarks.cases", "first_fit", NUMBA_CACHE_DIR=empty)
    return json.loads(done.stdout) | {"announced": NOTICE in done.stderr}


def heavy_imports():
    imports = python("-X", "importtime", "-m", "flexetas", "--help").stderr.split()
    return {"heavy": len({"numba", "pandas"} & set(imports))}


CASES = {
    "japan_b": lambda: case("japan_b", "VN-2:1"),
    "japan_b_etas": lambda: case("japan_b", "etas"),
    "japan_b_auto": lambda: case("japan_b", "auto"),
    "threads": lambda: case("threads"),
    "forecasts": lambda: case("forecasts"),
    "san_jacinto": lambda: case("san_jacinto"),
    "sizes": lambda: [case("simulated", "VN-1:1", events) for events in SIZES],
    "auto_sizes": lambda: [case("simulated", "auto", events) for events in SIZES],
    "crowded": lambda: case("simulated", "VN-2:1", 150_000, 75),
    "southern_california": lambda: case("southern_california"),
    "five_years": lambda: case("five_years"),
    "growth": lambda: case("growth"),
    "fine_grid": lambda: case("fine_grid"),
    "diagnose": lambda: case("diagnose"),
    "first_fit": first_fit,
    "aftershocks": lambda: case("aftershocks"),
    "csv": lambda: case("csv"),
    "help": heavy_imports,
    # The small fit compiles what the large one needs.
    "million": lambda: [case("simulated", "auto", events) for events in (1_600, 1_000_000)][1],
}


def processor():
    info = Path("/proc/cpuinfo")
    lines = info.read_text(encoding="utf-8").splitlines() if info.exists() else []
    names = [line.partition(": ")[2] for line in lines if line.startswith("model name")]
    return names[0] if names else platform.machine()


def row(work, measured, unit, target, at_least=False, sound=True):
    return {
        "work": work,
        "measured": float(f"{measured:.3g}"),
        "unit": unit,
        "target": f"{'≥' if at_least else '≤'} {target:g}",
        "met": sound and (measured >= target if at_least else measured <= target),
    }


def passes(work, found, target, key="seconds"):
    sound = found.get("converged", True)
    return row(work, found[key] / found["pass_seconds"], "passes", target, sound=sound)


def large_fit(work, fit, most_passes, most_megabytes):
    return [
        passes(work, fit, most_passes),
        row("  memory of the process", fit["megabytes"], "MB", most_megabytes),
        row("  error of a probability, from grouping", fit["probability_error"], "", 0.01),
    ]


def rows(name, found):
    """What one of CASES found, beside its targets."""
    match name:
        case "japan_b":
            return large_fit("Japan B, VN-2:1", found, 5, 600)
        case "japan_b_etas":
            return [passes("Japan B, etas, with standard errors", found, 15)]
        case "japan_b_auto":
            return [passes("Japan B, auto, with its selection", found, 8)]
        case "threads":
            return [row("Japan B, two threads against one", found["speedup"], "times", 1.6, True)]
        case "forecasts":
            return [
                passes("Japan B, a year of start-of-day forecasts", found, 2, "start-of-day"),
                passes("  a year of expected forecasts", found, 2, "expected"),
                passes("  2,000-sample bootstrap of two forecasts", found, 1, "compare"),
            ]
        case "san_jacinto":
            return [passes("San Jacinto, VN-2:1", found, 3)]
        case "sizes":
            growth = found[-1]["seconds"] / found[-2]["seconds"]
            return [
                *large_fit("150,000 simulated events, VN-1:1", found[-1], 0.12, 1200),
                row("  time against 15,000 events", growth, "times", 20),
            ]
        case "auto_sizes":
            return large_fit("150,000 simulated events, auto", found[-1], 0.3, 1800)
        case "crowded":
            return large_fit("150,000 events, 75 times as crowded, VN-2:1", found, 0.25, 2000)
        case "southern_california":
            return [
                *large_fit("Southern California from M 1.5, auto", found, 0.15, 2500),
                passes("  the likelihood of the next six years", found, 0.02, "likelihood"),
                passes("  the forecast for their last day", found, 0.015, "forecast"),
            ]
        case "five_years":
            return [row("Five years of Japan's daily forecasts", found["megabytes"], "MB", 1000)]
        case "growth":
            label = "{}, 200,000 events against 20,000"
            return [row(label.format(work), ratio, "times", 12) for work, ratio in found.items()]
        case "million":
            return large_fit("A million simulated events, auto", found, 0.06, 10_000)
        case "fine_grid":
            return [passes("A day of Chile at 0.02°, in passes of Japan B", found, 4)]
        case "diagnose":
            growth = found["seconds"] / found["small_seconds"]
            return [row("diagnose, 20,000 events against 2,000", growth, "times", 15)]
        case "first_fit":
            ratio, work = (
                found["seconds"] / found["warm_seconds"],
                "Compiling, against Chile A's fit",
            )
            return [row(work, ratio, "times", 2.5, sound=found["announced"])]
        case "aftershocks":
            return [passes("The report on Tōhoku, in passes of Japan B", found, 45)]
        case "csv":
            return [row("A million-row CSV, against pandas.read_csv", found["ratio"], "times", 3)]
        case "help":
            return [row("flexetas --help loads numba or pandas", found["heavy"], "of them", 0)]
    raise KeyError(name)


def save(name, found, file):
    """Put one case's measurement among those that are stored."""
    stored = json.loads(file.read_text(encoding="utf-8")) if file.exists() else {}
    stored[name] = found
    cases = {each: stored[each] for each in CASES if each in stored}
    table = [line for each in cases.items() for line in rows(*each)]
    saved = {"processor": processor(), **cases, "rows": table}
    with atomic_path(file) as scratch:
        scratch.write_text(json.dumps(saved, indent=1, ensure_ascii=False) + "\n", encoding="utf-8")


def main(words=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "cases", nargs="*", help=f"of {', '.join(CASES)}; by default all but the last"
    )
    parser.add_argument(
        "--save",
        nargs="?",
        const=RESULTS,
        type=Path,
        help="merge into the book's file, or this one",
    )
    given, failed = parser.parse_args(words), []
    if unknown := set(given.cases) - set(CASES):
        parser.error(f"no case is called {unknown.pop()}. Choose among {', '.join(CASES)}.")
    for name in given.cases or list(CASES)[:-1]:
        try:
            found = CASES[name]()
        except RuntimeError as error:
            print(f"{name} stopped: {error}", flush=True)
            failed.append(name)
            continue
        for each in rows(name, found):
            figures = f"{each['measured']:>8g} {each['unit']:8}{each['target']:9}"
            print(f"{each['work']:46}{figures}{'met' if each['met'] else 'MISSED'}", flush=True)
        if given.save:
            save(name, found, given.save)
    if failed:
        sys.exit(f"Not measured: {', '.join(failed)}.")


if __name__ == "__main__":
    main()
