"""What a run returns, and its JSON file."""

import json
import math
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from qbang import _checks
from qbang._errors import InputError
from qbang._files import PathLike, as_path, read_bytes, write_atomically
from qbang._types import Floats
from qbang.driver._history import COSTS, History
from qbang.estimators._protocols import Counter
from qbang.estimators._tariff import in_unit

_FORMAT, _VERSION = "qbang-result", 2

MESSAGES = {
    "converged": "Converged: the method has nothing left to improve here.",
    "settled": "Settled: the energy has stopped falling.",
    "target": "Reached the target energy.",
    "max_steps": "Stopped at the step limit. Raise max_steps to go on.",
    "max_evaluations": "Stopped: the next step would exceed max_evaluations.",
    "max_shots": "Stopped: the next step would exceed max_shots.",
    "max_bill": "Stopped: the next step would exceed max_bill.",
    "callback": "Stopped by the callback.",
    "interrupted": "Interrupted. This is the result so far.",
    "error": "Stopped by an error. This is the result so far.",
}


@dataclass(frozen=True, eq=False, kw_only=True)
class Result:
    """The outcome of `minimize`, shaped as SciPy's.

    Attributes:
        x: The best point seen, shaped as x0.
        fun: The energy there. Under shots it is unbiased, unless the run was cut off.
        error: The standard error of `fun`; NaN if it is unknown, as on an approximate simulator.
        reason: Why the run stopped: "converged", "settled", "target", "max_steps",
            "max_evaluations", "max_shots", "max_bill", "callback", "interrupted" or "error".
        message: The same as a sentence.
        method: The optimizer and its settings, as text.
        cost: All that the run spent, before a resume too.
        history: One row for the start, and one for each step.
        bill: What `cost` comes to in the tariff's `unit`; None without a tariff.
    """

    x: Floats
    fun: float
    error: float
    reason: str
    message: str
    method: str
    cost: Counter
    history: History
    bill: float | None = None
    unit: str = ""

    @property
    def nit(self) -> int:
        """The number of steps."""
        return max(len(self.history) - 1, 0)

    @property
    def nfev(self) -> int:
        """Short for `cost.evaluations`."""
        return self.cost.evaluations

    @property
    def success(self) -> bool:
        """Whether the run converged, settled or reached its target."""
        return self.reason in ("converged", "settled", "target")

    def __getitem__(self, name: str) -> Any:
        if not (isinstance(name, str) and hasattr(self, name)):
            raise KeyError(name)
        return getattr(self, name)

    def __repr__(self) -> str:
        rows = {
            "message": self.message,
            "success": self.success,
            "fun": f"{self.fun:.10g}"
            + (f" ± {self.error:.2g}" if self.error else "").replace("nan", "unknown"),
            "x": np.array2string(self.x.ravel(), precision=4, threshold=8),
            "nit": self.nit,
            "cost": self.cost,
        }
        if self.bill is not None:
            rows["bill"] = in_unit(self.bill, self.unit)
        return "\n".join(f"{name:>8}: {value}" for name, value in rows.items())

    def save(self, path: PathLike) -> None:
        """Write the result, with its history, as JSON. `load` gives back the same bits."""
        text = json.dumps(result_to_json(self), allow_nan=False)
        write_atomically(as_path("path", path), text.encode() + b"\n")

    @classmethod
    def load(cls, path: PathLike) -> Result:
        """Read a file that `save` wrote."""
        file = as_path("path", path)
        content = read_bytes(file)
        try:
            data = json.loads(content)
        except (ValueError, RecursionError) as error:
            raise InputError(f"{file} is not a qbang result: it is not JSON ({error}).") from None
        return result_from_json(data, str(file))


def result_to_json(result: Result) -> dict[str, Any]:
    """The result as JSON values. An unknown number is null."""
    history = {name: column.tolist() for name, column in vars(result.history).items()}
    return {
        "format": _FORMAT,
        "version": _VERSION,
        "method": result.method,
        "reason": result.reason,
        "message": result.message,
        "fun": _or_null(result.fun),
        "error": _or_null(result.error),
        "x": result.x.tolist(),
        "cost": asdict(result.cost),
        "bill": result.bill,
        "unit": result.unit,
        "history": history | {name: [*map(_or_null, history[name])] for name in ("error", "bill")},
    }


def result_from_json(data: Any, source: str) -> Result:
    """The inverse of `result_to_json`. Errors name the `source`."""
    if not isinstance(data, dict) or data.get("format") != _FORMAT:
        raise InputError(f"{source} is not a qbang result. Load a file that Result.save wrote.")
    if isinstance(data.get("version"), int) and data["version"] > _VERSION:
        raise InputError(
            f"{source} has result format {data['version']}, newer than this release's {_VERSION}. "
            "Upgrade qbang."
        )
    try:
        _checks.integer("version", data["version"], minimum=1)
        x, columns = _checks.real_array("x", data["x"]), data["history"]
        rows = len(columns["energy"])
        history = History(
            _checks.real_array("history.x", columns["x"]).reshape(rows, x.size),
            _checks.real_array("history.energy", columns["energy"]).reshape(rows),
            np.array([_or_nan(error) for error in columns["error"]]).reshape(rows),
            **{
                name: np.array([_checks.integer(name, n) for n in columns[name]], np.int64).reshape(
                    rows
                )
                for name in COSTS
            },
            # Version 1 has no bills.
            bill=np.array([*map(_or_nan, columns.get("bill", [None] * rows))]).reshape(rows),
        )
        return Result(
            x=x,
            fun=_or_nan(data["fun"]),
            error=_or_nan(data["error"]),
            reason=_checks.choice("reason", data["reason"], MESSAGES),
            message=str(data["message"]),
            method=str(data["method"]),
            cost=Counter(*(_checks.integer(name, data["cost"][name]) for name in COSTS)),
            history=history,
            bill=None if data.get("bill") is None else _checks.real("bill", data["bill"]),
            unit=str(data.get("unit", "")),
        )
    except (KeyError, TypeError, ValueError, OverflowError) as error:
        cause = f"{error} is missing." if isinstance(error, KeyError) else error
        raise InputError(f"{source} is a damaged result: {cause}") from None


def _or_null(value: float) -> float | None:
    return None if math.isnan(value) else value


def _or_nan(value: Any) -> float:
    return math.nan if value is None else _checks.real("A number", value)
