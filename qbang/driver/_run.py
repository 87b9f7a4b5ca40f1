"""One run: the loop over steps, its stopping rules and its result."""

import contextlib
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from qbang._errors import EstimatorError, InputError, InputTypeError, QBangError
from qbang._types import Floats, frozen
from qbang.driver import _audit, _noise, _settling
from qbang.driver._checkpoint._store import Snapshot, Store
from qbang.driver._history import Step, history_of
from qbang.driver._ledger import Exhausted, Ledger
from qbang.driver._progress import ProgressLine
from qbang.driver._result import MESSAGES, Result
from qbang.estimators._box import Box
from qbang.estimators._protocols import Counter
from qbang.estimators._tariff import counted
from qbang.optimizers._base import Optimizer, State

# With no limit at all, a noisy opaque cost gets about so many values, or else that many sweeps.
_FREE_VALUES, _FREE_SWEEPS = 2000, 25


@dataclass(frozen=True, kw_only=True)
class Rules:
    """When to stop, beside the ledger's budgets, and whom to tell."""

    max_steps: int | None
    by_sweeps: bool
    tol: float | None
    target: float | None
    until_settled: bool
    callback: Callable[[Step], Any] | None
    progress: ProgressLine | None


class Run:
    """Drives an optimizer from `x0`, or from where the store's run stood."""

    def __init__(
        self,
        ledger: Ledger,
        optimizer: Optimizer[Any],
        x0: Floats,
        box: Box | None,
        seed: int | None,
        rules: Rules,
        store: Store | None,
    ) -> None:
        self._ledger, self._optimizer, self._rules, self._store = ledger, optimizer, rules, store
        self._x0, self._box, self._seed = x0, box, seed
        self._by_sweeps = rules.by_sweeps and _audit.goes_by_axes(optimizer)
        ledger.has_target = rules.target is not None
        self._rows: list[Step] = []
        self._is_allotted = False
        # The state and its number of rows change together, wherever Ctrl-C may strike.
        self._position: tuple[State | None, int] = (None, 0)
        self._closing: tuple[int, float, float] | None = None
        self._auditor = _audit.Auditor(ledger, optimizer, self._rows, box, store)
        if store and (snapshot := store.snapshot):
            self._rows += [
                replace(row, x=row.x.reshape(x0.shape), bill=self._bill(row.cost))
                for row in store.rows
            ]
            self._position = snapshot.state and optimizer._resumed(snapshot.state), len(store.rows)
            ledger.aside_cost, self._closing = snapshot.aside, snapshot.closing
            ledger.learned = snapshot.learned
            ledger.resume(
                snapshot.spent,
                snapshot.journal,
                snapshot.random_state,
                snapshot.memory,
                store.tickets,
            )
            if self._rows:
                self._closing = self._auditor.resume(snapshot, self._best_row())

    def finish(self) -> Result:
        """Step until a rule stops the run. An error carries the result so far as `result`."""
        try:
            self._save()
            with self._ledger.open(self._save if self._store else None):
                reason = self._loop()
                if self._ledger.noisy:
                    self._close(reason)
            self._ledger.release()
            self._save()
        except KeyboardInterrupt:
            reason = "interrupted"
            self._salvage()
        except Exception as error:
            self._salvage()
            with contextlib.suppress(AttributeError):
                error.result = self._result("error")  # type: ignore[attr-defined]
            raise
        finally:
            if self._rules.progress and self._rows:
                self._rules.progress.show(self._rows[-1], self._ledger.budget, final=True)
        is_spent = self._is_allotted and reason == "max_evaluations"
        return self._result("max_steps" if is_spent else reason)

    def _loop(self) -> str:
        while True:
            reason = self._descend()
            state = self._position[0]
            if state is None or (self._closing and self._closing[0] == len(self._rows)):
                return reason
            closing, state = self._auditor.last_word(self._best_row(), state)
            self._closing = closing or self._closing
            if state is None:
                return reason
            self._keep(state, is_new=state.step == len(self._rows))
            if reason == "callback":
                return reason

    def _descend(self) -> str:
        try:
            state = self._position[0] or self._first_state()
            self._ledger.check_tariff()
            nature, limit = self._ledger.nature, self._planned_limit()
            while not (reason := self._reason_to_stop(state, limit)):
                state, is_new = self._step(state)
                if is_new and self._told_to_stop(self._rows[-1]):
                    return "callback"
                if self._ledger.nature is not nature:
                    nature, limit = self._ledger.nature, self._planned_limit()
        except Exhausted as exhausted:
            if not self._rows:
                raise InputError(
                    f"{exhausted.reason} has no room for one energy, which costs "
                    f"{counted(self._ledger.price('energy'))}. Raise it, or take fewer shots."
                ) from None
            return exhausted.reason
        return reason

    def _first_state(self) -> State:
        ledger, x0 = self._ledger, self._x0.ravel()
        self._auditor.begin(x0)
        state: State = self._optimizer.init(ledger, ledger.chart.coordinates(x0), seed=self._seed)
        self._keep(state, is_new=True)
        return state

    def _step(self, state: State) -> tuple[State, bool]:
        ledger, new = self._ledger, self._optimizer.step(self._ledger, state)
        if not isinstance(new, State):
            raise InputTypeError(f"An optimizer's step must return a qbang.State, got {new!r}.")
        # What is done of a sweep stands when the budget ends.
        with contextlib.suppress(Exhausted):
            while self._by_sweeps and not new.converged and ledger.in_step < 2 * self._x0.size:
                new = self._optimizer.step(ledger, new)
        is_new = new.step > state.step or not new.converged
        if is_new:
            new = self._auditor.checked(new, always=self._by_sweeps)
        self._keep(new, is_new=is_new)
        return new, is_new

    def _keep(self, state: State, *, is_new: bool) -> None:
        if is_new:
            self._closing = None
            x = frozen(self._ledger.chart.point(state.x).reshape(self._x0.shape))
            cost = self._ledger.spent - self._ledger.aside_cost
            self._rows.append(
                Step(len(self._rows), x, state.energy, state.error, cost, self._bill(cost))
            )
        self._position, self._ledger.journal = (state, len(self._rows)), []
        self._save()

    def _planned_limit(self) -> int | None:
        """Keep room in the budget for the end, and return the most steps."""
        ledger, rules, limit = self._ledger, self._rules, self._step_limit()
        is_open = rules.by_sweeps or rules.max_steps is None
        is_free = is_open and not (ledger.budgeted or rules.until_settled or ledger.has_target)
        if is_free and limit and ledger.nature and ledger.noisy and self._optimizer._plans_its_end:
            # Only with a budget does it try other starts, so it gets what its sweeps would take.
            sweeps = min(limit, self._optimizer._step_limit(ledger) or limit)
            each = 2 * self._x0.size + 5
            if rules.max_steps is None:
                sweeps = min(sweeps, max(_FREE_VALUES // each, _FREE_SWEEPS))
            ledger.allot(self._rows[0].evaluations + (sweeps + 1) * each)
            self._is_allotted = True
        ledger.held_back = self._auditor.room
        if ledger.noisy and not self._optimizer._plans_its_end:
            closing = ledger.price("energy", shots=ledger.closing_shots)
            ledger.held_back = closing * self._closing_repeats()
        return limit

    def _step_limit(self) -> int | None:
        rules, ledger = self._rules, self._ledger
        if rules.max_steps is not None:
            return rules.max_steps
        if not ledger.budgeted:
            own = self._optimizer._step_limit(ledger)
            return max(own or 0, _settling.MOST_STEPS) if rules.until_settled else own
        if not ledger.budget.share(ledger.spent):
            raise EstimatorError(
                "The estimator's counter does not count what the budget limits, so the run would "
                "never end. Give max_steps, or for a limit on shots or their price, an estimator "
                "made with shots=."
            )
        return None

    def _reason_to_stop(self, state: State, limit: int | None) -> str | None:
        target = self._rules.target
        if target is not None and (
            _noise.reached(self._rows, target) if self._ledger.noisy else state.energy <= target
        ):
            return "target"
        tol = None if self._ledger.noisy else self._rules.tol
        if state.converged or (tol and _settling.gains_little(self._rows, self._x0.size, tol)):
            return "converged"
        if self._rules.until_settled and _settling.has_settled(
            self._rows, self._ledger, self._optimizer, state
        ):
            return "settled"
        return "max_steps" if limit is not None and len(self._rows) > limit else None

    def _told_to_stop(self, row: Step) -> bool:
        if self._rules.progress:
            self._rules.progress.show(row, self._ledger.budget)
        if self._rules.callback is None:
            return False
        try:
            answer = self._rules.callback(replace(row, cost=counted(row.cost)))
        except StopIteration:
            return True
        return isinstance(answer, bool | np.bool_) and bool(answer)

    def _best_row(self) -> int:
        rows, nature = self._rows, self._ledger.nature
        if not self._ledger.noisy:
            return min(range(len(rows)), key=lambda k: rows[k].energy)
        is_last = self._optimizer._plans_its_end or (nature and nature.changing)
        return len(rows) - 1 if is_last else _noise.best_row(rows)

    def _closing_repeats(self) -> int:
        has_errors = not (self._ledger.nature or math.isnan(self._rows[0].error))
        return 1 if has_errors else _audit.REPEATS

    def _close(self, reason: str) -> None:
        """Measure the best point anew if its energy had a say in choosing it, or is rough."""
        ledger, count, repeats = self._ledger, len(self._rows), self._closing_repeats()
        best = self._best_row()
        by_energy = reason in ("target", "callback", "converged", "settled")
        unbiased = best == count - 1 and not by_energy
        # A method that chooses its own shots may have taken few for the last row.
        precise = repeats == 1 and self._optimizer._opening_shots(ledger) in (None, ledger.shots)
        if self._optimizer._plans_its_end and reason in (
            "max_evaluations",
            "max_shots",
            "max_bill",
        ):
            precise = True
        if (unbiased and precise) or (self._closing and self._closing[0] == count):
            return
        with contextlib.suppress(Exhausted):
            values, errors = ledger.aside(np.tile(self._rows[best].x.ravel(), (repeats, 1)))
            is_opaque = bool(ledger.can.hides_shots or ledger.nature)
            error = errors[0] if repeats == 1 else _audit.error_of(values, is_opaque=is_opaque)
            self._closing = count, float(values.mean()), float(error)

    def _save(self) -> None:
        if self._store:
            (state, count), ledger = self._position, self._ledger
            del self._rows[count:]
            snapshot = Snapshot(
                state=state,
                journal=ledger.unfinished,
                spent=ledger.spent,
                aside=ledger.aside_cost,
                closing=self._closing,
                random_state=ledger.random_state,
                learned=ledger.learned,
                memory=ledger.memory,
                audited=self._auditor.audited,
            )
            self._store.save(self._rows, snapshot, ledger.tickets)

    def _salvage(self) -> None:
        """Save what a broken step has paid for. If that fails too, the last save stands."""
        with contextlib.suppress(KeyboardInterrupt):  # the user will not wait for the service
            self._ledger.release()
        with contextlib.suppress(QBangError):
            self._save()

    def _result(self, reason: str) -> Result:
        rows = self._rows
        x, energy, error = self._x0, math.nan, math.nan
        if rows:
            best = rows[self._best_row()]
            x, energy, error = best.x, best.energy, best.error
            if self._closing and self._closing[0] == len(rows):
                _, energy, error = self._closing
        unseen = " The shots that it took are unknown." if self._ledger.can.hides_shots else ""
        if truncation := self._ledger.can.truncation:
            error, unseen = math.nan, f"{unseen} The energy is approximate: {truncation}."
        return Result(
            x=x.copy(),
            fun=energy,
            error=error,
            reason=reason,
            message=MESSAGES[reason] + (self._hint(reason) if len(rows) == 1 else "") + unseen,
            method=repr(self._optimizer),
            cost=counted(self._ledger.spent),
            bill=self._bill(self._ledger.spent),
            unit=self._ledger.tariff.unit if self._ledger.tariff else "",
            history=history_of(rows, self._x0.size),
        )

    def _bill(self, cost: Counter) -> float | None:
        return self._ledger.tariff.bill(cost) if self._ledger.tariff else None

    def _hint(self, reason: str) -> str:
        """Why a run may have taken no step."""
        structure = self._ledger.structure
        if reason == "converged" and structure and all(p.frequencies == () for p in structure):
            return " No parameter can change the energy: check the circuit and the observable."
        if reason == "converged":
            return " x0 may be a saddle point or a maximum: try another start."
        if reason in ("max_evaluations", "max_shots", "max_bill") and not self._ledger.can.price:
            return " Its cost was a guess, as the estimator has no `price`."
        if reason in ("max_shots", "max_bill") and self._ledger.noisy:
            return " Not one step fits: raise it, take fewer shots, or use the method 'auto'."
        return ""
