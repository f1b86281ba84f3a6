"""One spectrum and the permutation test, against the first release on the same machine.

Both versions run this file's `serve` in a process of their own, and take turns, so that a busy
moment slows both alike. They get the same tables, binned by today's defaults.
"""

import json
import os
import pickle
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import automark

SHARED_EXACT = {"model": "shared", "search": "exact"}
# Name, table, options of a test (None for one spectrum), and the speed-up needed and aimed at.
TASKS: list[tuple[str, str, dict[str, Any] | None, float, float]] = [
    ("One FK Com spectrum", "spectrum", None, 1.5, 3),
    ("The same, on a grid of bins not seen before", "new grid", None, 1.5, 3),
    ("499 permutations of EV Lac, the paper's model", "independent", {}, 3, 10),
    ("499 permutations of EV Lac, shared and exact", "shared", SHARED_EXACT, 3, 10),
]
ROUNDS, PERMUTATIONS = 3, 499


def run_task(tables: dict[str, Any], index: int) -> tuple[float, list[float]]:
    """The seconds that a task takes, and its results."""
    _, name, options, _, _ = TASKS[index]
    if options is not None:
        table, start = automark.CountTable(*tables[name]), time.perf_counter()
        test = automark.permutation_test(table, PERMUTATIONS, workers=2, **options)
        return time.perf_counter() - start, [test.statistic, *test.null_statistics]
    counts, time_edges, edges, area, exposure = tables["spectrum"]
    times = []
    for repeat in range(201):
        shift = 1e-9 * repeat if name == "new grid" else 0.0
        table = automark.CountTable(counts, time_edges, edges + shift, area, exposure)
        start = time.perf_counter()
        criterion = automark.fit_spectrum(table).criterion
        times.append(time.perf_counter() - start)
    return statistics.median(times), [criterion]


def serve(path: str) -> None:
    """Run the task whose number is on each line of input."""
    tables = pickle.loads(Path(path).read_bytes())
    small = automark.CountTable(*tables["independent"])
    automark.fit(small)
    automark.fit(small, model="shared", search="exact")
    print("ready", flush=True)
    for line in sys.stdin:
        print(json.dumps(run_task(tables, int(line))), flush=True)


def ask(worker: subprocess.Popen[str], index: int) -> tuple[float, list[float]]:
    assert worker.stdin and worker.stdout
    print(index, file=worker.stdin, flush=True)
    return json.loads(worker.stdout.readline())


def main() -> None:
    from tests.shared import SHARED, read_reference
    from tests.synthetic import from_reference

    from .measure import duration, release_folder, verdict

    if not (SHARED / "reference").is_dir():
        print("Skipped: ../shared, which holds the reference data, is absent.")
        return
    photons = automark.read(next((SHARED / "observations").glob("EVLac_01885_src_*")))
    tables = {model: photons.bin(model) for model in ("independent", "shared")}
    tables["spectrum"] = from_reference(read_reference("spectra/fkcom-bins-0-20"))
    arrays = {
        name: (t.counts, t.time_edges, t.spectral_edges, t.area, t.exposure)
        for name, t in tables.items()
    }
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "tables.pickle"
        path.write_bytes(pickle.dumps(arrays))
        with start(release_folder(), path) as old, start(Path(__file__).parents[1], path) as new:
            for index, (name, _, _, must, aim) in enumerate(TASKS):
                rounds = [(ask(old, index), ask(new, index)) for _ in range(ROUNDS)]
                before, now = (statistics.median(r[k][0] for r in rounds) for k in (0, 1))
                pairs = zip(rounds[0][0][1], rounds[0][1][1], strict=True)
                changes = [second - first for first, second in pairs]
                near = [sum(abs(change) < limit for change in changes) for limit in (0.05, 10)]
                print(
                    f"{name:48}{duration(before):>9} -> {duration(now):>8}, "
                    f"{before / now:4.1f} times; must {must}: {verdict(before / now >= must)}; "
                    f"aim {aim}: {verdict(before / now >= aim)}; "
                    f"{near[0]} of {len(changes)} values within 0.05 nats and {near[1]} "
                    f"within 10, with a mean change of {statistics.mean(changes):+.2f}",
                    flush=True,
                )


def start(source: Path, tables: Path) -> subprocess.Popen[str]:
    """A worker that imports Automark from `source`, once it has loaded its kernels."""
    paths = [str(source), *filter(None, [os.environ.get("PYTHONPATH")])]
    worker = subprocess.Popen(
        [sys.executable, "-P", __file__, str(tables)],
        env=os.environ | {"PYTHONPATH": os.pathsep.join(paths)},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    )
    assert worker.stdout
    worker.stdout.readline()
    return worker


if __name__ == "__main__":
    if len(sys.argv) > 1:
        serve(sys.argv[1])
    else:
        main()
