"""The benchmarks. To add one, write its module and list it here.

The module has a function `report(bench: Bench) -> Report`, which measures and yields paragraphs
and tables. `_frame` has all that it needs for options, runs, timing and layout.
"""

from typing import NamedTuple


class Benchmark(NamedTuple):
    """An entry of `qbang benchmark`. Its module is imported only to run it, so help comes at once.

    Attributes:
        module: Its path below this package.
        has_workers: Whether `--workers` applies.
        folder: Where it keeps its runs and its report by default. If None, it keeps nothing.
    """

    module: str
    has_workers: bool = False
    folder: str | None = None


BENCHMARKS = {
    "table1": Benchmark("_paper._table1", has_workers=True),
    "optimizers": Benchmark("_optimizers._report", has_workers=True, folder="optimizer-benchmark"),
    "bills": Benchmark("_bills._report", has_workers=True, folder="bill-benchmark"),
    "tutorials": Benchmark("_tutorials._report", has_workers=True),
    "extensions": Benchmark("_extensions", has_workers=True),
    "measurement": Benchmark("_measurement._report", has_workers=True),
    "measurement-runs": Benchmark("_measurement._runs", has_workers=True),
    "starts": Benchmark("_starts", has_workers=True),
    "speed": Benchmark("_speed._report"),
    "adapters": Benchmark("_adapters"),
    "workers": Benchmark("_workers"),
    "scaling": Benchmark("_scaling"),
    "files": Benchmark("_files"),
}
