"""How long the command line takes to answer, the first time and afterwards."""

import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from .measure import duration, seconds, verdict


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        events = str(Path(folder) / "flare.fits")

        def run(*arguments: str) -> None:
            subprocess.run(
                [sys.executable, "-m", "automark", *arguments],
                env=os.environ | {"NUMBA_CACHE_DIR": folder},
                check=True,
                capture_output=True,
            )

        time = seconds(partial(run, "--help"))
        print(f"automark --help: {duration(time)}; under 0.5 s: {verdict(time < 0.5)}")
        run("simulate", "flare", "--out", events)
        print(f"First fit, which compiles: {duration(seconds(partial(run, 'fit', events), 1))}")
        print(f"Later fits, from start to end: {duration(seconds(partial(run, 'fit', events)))}")


if __name__ == "__main__":
    main()
