"""Options that several commands share."""

import dataclasses
import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

if TYPE_CHECKING:
    from qbang import Optimizer
    from qbang_problems import Problem

Seed = Annotated[int, Option(help="Draws the start, the shots, and the barren plateau's axes.")]
Backend = Annotated[
    str, Option(metavar="NAME", help="numpy, pennylane, qiskit, cirq, or monoprop (approximate).")
]
Shots = Annotated[
    int | None,
    Option(
        help="Shots for each circuit. By default values are exact, unless --tariff prices shots."
    ),
]
Measurement = Annotated[
    str | None,
    Option(
        metavar="SCHEME",
        help="How shots are spent: plain, adaptive or commuting. By default plain, and adaptive "
        "for auto.",
    ),
]
Prices = Annotated[
    str | None,
    Option(
        "--tariff",
        metavar="PRICES",
        help="ibm, braket-rigetti, braket-ionq or simulator; or prices of a job, a circuit and a "
        "shot, as in job=2,shot=0.00035,unit=s.",
    ),
]
Quick = Annotated[bool, Option("--quick", help="A small version, to see that it works.")]
Workers = Annotated[int | None, Option(help="Local processes. By default one for each core.")]
Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="Run on the Dask cluster with this scheduler.")
]
WorkerTimeout = Annotated[
    float | None,
    Option(
        metavar="SECONDS",
        help="How long the Dask cluster may be without workers, or inf. By default for ever "
        "before its first one, and 60 after.",
    ),
]
Against = Annotated[
    str | None,
    Option(
        metavar="COST",
        help="evaluations, circuits, shots, jobs or bill. By default the bill, or else shots, if "
        "there are any.",
    ),
]


def whole_number(text: str) -> int:
    """A count, which may be written as 1e6."""
    number = float(text)
    if not number.is_integer():
        raise ValueError(text)
    return int(number)


def _budget(meaning: str) -> Any:
    return Option(parser=whole_number, metavar="COUNT", help=meaning)


@dataclass(frozen=True)
class ProblemOptions:
    """PROBLEM, and the options of `qbang_problems.load`."""

    problem: Annotated[
        str,
        Argument(
            metavar="PROBLEM",
            help="barren-plateau, maxcut, h2, h4, h4-compact, lih or h2o; or a file: a geometry, "
            "FCIDUMP, a graph, a QUBO, an Ising model, a Pauli sum or OpenQASM.",
        ),
    ]
    format: Annotated[
        str | None,
        Option(metavar="NAME", help="The file's format, such as edges or paulis, if in doubt."),
    ] = None
    weight: Annotated[
        str | None,
        Option(metavar="NAME", help="The column or attribute with a graph's weights, or none."),
    ] = None
    qubit_zero: Annotated[
        str | None, Option(metavar="END", help="In a label such as XIZ: left, or right (Qiskit).")
    ] = None
    key: Annotated[str | None, Option(help="The entry of a HamLib file.")] = None
    layers: Annotated[int | None, Option(help="The circuit's layers; not for uccsd.")] = None
    num_qubits: Annotated[
        int | None, Option("--qubits", "--num-qubits", help="The barren plateau's qubits (9).")
    ] = None
    maximize: Annotated[
        bool | None,
        Option(
            "--maximize/--minimize",
            help="A QUBO's or an Ising model's goal. Only MQLib's files are maximized by default.",
            show_default=False,
        ),
    ] = None
    observable: Annotated[
        str | None, Option(help="For OpenQASM: a Pauli sum such as 'Z0 Z1 - 0.5 X0', or its file.")
    ] = None
    train_angles: Annotated[
        bool | None,
        Option("--train-angles", help="For OpenQASM: train the fixed angles, from their values."),
    ] = None
    ansatz: Annotated[str | None, Option(help="A molecule's circuit: uccsd (default) or hea.")] = (
        None
    )
    basis: Annotated[str | None, Option(help="The basis set (sto-6g).")] = None
    unit: Annotated[str | None, Option(help="Of a geometry: angstrom or bohr.")] = None
    charge: Annotated[int | None, Option(help="The molecule's charge (the file's, or 0).")] = None
    spin: Annotated[int | None, Option(help="Its unpaired electrons (the file's, or 0).")] = None
    frozen_core: Annotated[
        bool | None, Option(help="Keep core orbitals off the qubits (default).", show_default=False)
    ] = None
    active_space: Annotated[
        tuple[int, int] | None,
        Option(metavar="ELECTRONS ORBITALS", help="Keep only these on the qubits."),
    ] = None
    start: Annotated[
        str | None,
        Option(help="For a molecule hartree-fock, mp2, ccsd or random; for QAOA ramp or random."),
    ] = None
    perturbation: Annotated[
        float | None, Option(help="The largest random change to a molecule's starting angles.")
    ] = None

    def source(self) -> dict[str, Any]:
        """The problem in the form that a study takes."""
        options = dataclasses.asdict(self)
        return {"source": options.pop("problem"), **options}

    def load(self, seed: int) -> Problem:
        """The problem that a study has for this seed."""
        from qbang_studies._sources import builder

        return builder(self.source())(seed)


@dataclass(frozen=True)
class MethodOptions:
    """One method with its settings."""

    method: Annotated[
        str,
        Option(
            "--method",
            "-m",
            help="qbang, auto, qbroyden, momentum-qng, qng, varqite, adam, gd, spsa, qnspsa, "
            "rotosolve or lbfgs. Settings may follow, as in 'qbang restart_every=50'.",
        ),
    ] = "qbang"
    stepsize: Annotated[float | None, Option(help="The method's step size.")] = None
    metric: Annotated[str | None, Option(help="full, block-diag, diag or identity.")] = None
    regularization: Annotated[
        str | None, Option(help="spectral-floor or tikhonov, or with a number: tikhonov:1e-6.")
    ] = None

    def optimizer(self) -> Optimizer[Any]:
        """The optimizer with these settings."""
        from qbang._errors import InputError
        from qbang_studies._methods import optimizer_from, parse_method

        options = dataclasses.asdict(self)
        settings = parse_method(options.pop("method"))
        given = {name: value for name, value in options.items() if value is not None}
        if twice := sorted(given.keys() & settings.keys()):
            raise InputError(f"{twice[0]} is set twice: in --method, and by --{twice[0]}.")
        return optimizer_from(settings | given)


@dataclass(frozen=True)
class Budgets:
    """Limits of a run."""

    max_steps: Annotated[int | None, _budget("Stop after this many steps.")] = None
    max_evaluations: Annotated[int | None, _budget("Spend at most this many evaluations.")] = None
    max_shots: Annotated[int | None, _budget("Spend at most this many shots.")] = None
    max_bill: Annotated[
        float | None, Option(metavar="AMOUNT", help="Spend at most this, in the tariff's unit.")
    ] = None

    def __bool__(self) -> bool:
        return any(limit is not None for limit in dataclasses.astuple(self))

    def check(self, tariff: object, shots: int | None, measurement: str | None) -> None:
        """Refuse an option that lacks the one that it goes with."""
        from qbang._errors import InputError

        if self.max_bill is not None and tariff is None:
            raise InputError("--max-bill needs prices. Add --tariff, such as --tariff ibm.")
        if shots is None and (self.max_shots or measurement in ("adaptive", "commuting")):
            what = "--max-shots limits" if self.max_shots else "--measurement spreads"
            raise InputError(f"{what} shots, but the run takes none. Add --shots.")


@dataclass(frozen=True)
class Targets:
    """Where a run may stop early."""

    target: Annotated[float | None, Option(help="Stop at this energy.")] = None
    target_ratio: Annotated[float | None, Option(help="Or at this approximation ratio.")] = None
    target_gap: Annotated[float | None, Option(help="Or this far above the ground energy.")] = None


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer the fields of each parameter that is one of the dataclasses above."""
    groups: dict[str, Any] = {}
    flat: list[inspect.Parameter] = []
    for parameter in inspect.signature(command).parameters.values():
        if parameter.annotation in (ProblemOptions, MethodOptions, Budgets, Targets):
            groups[parameter.name] = parameter.annotation
            flat += inspect.signature(parameter.annotation).parameters.values()
        else:
            flat.append(parameter)

    @functools.wraps(command)
    def expanded(**values: Any) -> None:
        built = {
            name: group(*(values.pop(field.name) for field in dataclasses.fields(group)))
            for name, group in groups.items()
        }
        command(**built, **values)

    signature = inspect.Signature([one.replace(kind=one.KEYWORD_ONLY) for one in flat])
    expanded.__signature__ = signature  # type: ignore[attr-defined]
    expanded.__annotations__ = {one.name: one.annotation for one in flat}
    return expanded
