"""How much sooner two workers finish a study than one."""

import tempfile
import time

from qbang._errors import EstimatorError
from qbang_studies._executors import available_cores
from qbang_studies._reproduction._lab import complete
from qbang_studies._study import Study
from qbang_studies._table import Table


def run(quick: bool) -> str:
    """Wall times as Markdown. They include starting the processes and saving each run."""
    seeds, steps = (2, 10) if quick else (24, 600)
    problems = [{"source": "maxcut", "layers": 10}]
    study = Study(problems, ["qbang", "adam", "qng"], seeds, max_steps=steps)
    seconds, results = {}, {}
    for workers in (1, 2):
        with tempfile.TemporaryDirectory() as folder:
            started = time.perf_counter()
            results[workers] = complete(study.run(folder, workers=workers))
            seconds[workers] = time.perf_counter() - started
    if results[1] != results[2]:
        raise EstimatorError("One worker and two gave different results. Please report this.")
    rows = [[str(n), f"{seconds[n]:.1f}", f"{seconds[1] / seconds[n]:.2f}"] for n in seconds]
    return "\n\n".join(
        [
            f"A study of {len(study)} runs of up to {steps} steps, on {available_cores()} cores.",
            Table(["workers", "seconds", "speed-up"], rows).markdown(),
            "The results are equal to the last bit."
            + " A quick study is too short to gain from a second process." * quick,
        ]
    )
