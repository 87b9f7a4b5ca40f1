"""`qbang benchmark` finds each benchmark, and the small ones print their tables."""

import importlib

import pytest

from qbang_studies import Study
from qbang_studies._benchmarks import BENCHMARKS
from tests.qbang_studies.command import qbang_command, table_rows


@pytest.mark.parametrize("name", BENCHMARKS)
def test_every_benchmark_has_its_module(name):
    module = importlib.import_module(f"qbang_studies._benchmarks.{BENCHMARKS[name].module}")
    assert callable(module.report)


def test_table1_benchmark():
    rows = table_rows(qbang_command("benchmark", "table1", "--quick").out)
    study = Study([{"source": "barren-plateau", "layers": 6}], "qbang", 2, target_ratio=0.99)
    assert rows["qBang (bd)"] == [f"{study.run(workers=1).summary()[0].to_target:,.0f}", "3,490"]


@pytest.mark.parametrize(
    ("name", "row"),
    [
        ("workers", "2"),
        ("scaling", "terms read from a file"),
        ("extensions", "layer by layer"),
        ("starts", "noisy-ising"),
    ],
)
def test_quick_benchmarks_print_their_tables(name, row):
    if name in ("extensions", "starts"):
        pytest.importorskip("pyscf")
    outcome = qbang_command("benchmark", name, "--quick")
    assert outcome.code == 0, outcome.err
    assert row in table_rows(outcome.out)
    assert "nan" not in outcome.out
