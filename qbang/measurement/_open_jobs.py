"""The jobs of the call in progress: each is counted when it is sent, and none is sent twice."""

import contextlib
import os
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from qbang._errors import InputError, JobError
from qbang.estimators._protocols import Counter
from qbang.measurement._experiment import Experiment
from qbang.measurement._interrupts import interrupt_deferred
from qbang.measurement._job import Job, Results
from qbang.measurement._runner import Runner

# A NamedTuple evaluates its annotations, which would import numpy.random.
type _Seed = np.random.SeedSequence


class Order(NamedTuple):
    """One job as it is planned."""

    batch: Sequence[Experiment]
    seed: _Seed | None
    cost: Counter


class Ticket(NamedTuple):
    """One job that was, or may have been, sent. Checkpoints store these fields in this order.

    Attributes:
        call: Tells its call from any other.
        number: Its place among that call's jobs.
        tag: The label that it was submitted with.
        counted: What the counter holds for it.
        id: The service's, if another process can find the job by it.
        results: Once they have been fetched.
    """

    call: str
    number: int
    tag: str
    counted: Counter
    id: str | None = None
    results: Results | None = None


class OpenJobs:
    """Submits a call's jobs, then collects them. A repeated call goes on where it broke off.

    Args:
        runner: The device.
        counter: The estimator's.
        taken: Checks a job's results, and returns what they show it to have cost.

    Attributes:
        guard: Gets the cost of the jobs that are about to be sent, and may raise.
        save: Writes `tickets` to a checkpoint, if there is one.
    """

    def __init__(
        self,
        runner: Runner,
        counter: Counter,
        taken: Callable[[Sequence[Experiment], Results], Counter],
    ) -> None:
        self._runner, self._counter, self._taken = runner, counter, taken
        self._tickets: dict[tuple[str, int], Ticket] = {}
        self._jobs: dict[str, Job] = {}
        self._call = ""
        self._orders: Sequence[Order] = ()
        self._answered: list[Ticket] | None = None
        self._aside = False
        self.guard: Callable[[Counter], None] | None = None
        self.save: Callable[[], None] | None = None

    @property
    def remote(self) -> bool:
        """Whether a service may bill the jobs."""
        return self._runner.remote

    @property
    def tickets(self) -> tuple[tuple[Any, ...], ...]:
        """What a checkpoint must hold of the open jobs. Set it to go on with them."""
        return tuple(self._tickets.values())

    @tickets.setter
    def tickets(self, stored: tuple[tuple[Any, ...], ...]) -> None:
        self._tickets = {each[:2]: Ticket(*each) for each in stored}

    @property
    def prepaid(self) -> Counter:
        """What the counter holds for the open jobs, and a repeat of their call will not add."""
        return sum((ticket.counted for ticket in self._tickets.values()), Counter())

    @contextlib.contextmanager
    def until_noted(self, *, aside: bool) -> Iterator[None]:
        """Around a call and the noting of its answer, so that Ctrl-C between them loses no job.

        A call that is `aside` leaves the jobs of another to a resumed run.
        """
        self._answered, self._aside = [], aside and self.save is not None
        try:
            yield
        except KeyboardInterrupt:
            self.tickets = (*self._answered, *self.tickets)
            raise
        finally:
            self._answered, self._aside = None, False

    def run(self, call: str, orders: Sequence[Order]) -> list[Results]:
        """The results of each order."""
        keys = [(call, number) for number in range(len(orders))]
        try:
            for ticket in [*self._tickets.values()]:
                if ticket.call != call and not self._aside:
                    self._release(ticket, keep=False)
                    self._tickets.pop(ticket[:2], None)
                    self._jobs.pop(ticket.tag, None)
            self._call, self._orders = call, orders
            for key in filter(self._tickets.__contains__, keys):
                self._recover(self._tickets[key])
            unsent = [key[1] for key in keys if key not in self._tickets]
            if self.guard and unsent:
                self.guard(sum((orders[k].cost for k in unsent), Counter()))
            for number in unsent:
                self._send(number)
            results = [self._collect(self._tickets[key]) for key in keys]
        except KeyboardInterrupt:
            self.release(keep=self.save is not None)
            raise
        if self._answered is not None:
            self._answered[:] = [self._tickets[key] for key in keys]
        self._tickets = {key: each for key, each in self._tickets.items() if each.call != call}
        self._call, self._orders = "", ()
        return results

    def release(self, *, keep: bool) -> None:
        """Cancel the unfinished jobs, but if `keep` not those that a resumed run can collect.

        A job that cannot be cancelled stays counted.
        """
        for ticket in [*self._tickets.values()]:
            self._release(ticket, keep=keep)

    def _release(self, ticket: Ticket, *, keep: bool) -> None:
        if ticket.results is not None or (keep and ticket.id):
            return
        with contextlib.suppress(Exception):
            job = self._recover(ticket)
            if job is None or (keep and job.id):
                return
            ticket = self._tickets[ticket[:2]]
            with contextlib.suppress(Exception):
                # A blocking job that is still open has not begun.
                if job.blocking or job.cancel():
                    self._close(ticket, Counter())
                    return
            if not job.done():
                return
            if keep and ticket.call == self._call:
                self._collect(ticket)
            else:
                self._note(ticket._replace(counted=_usage(job, ticket.counted)))

    def _recover(self, ticket: Ticket) -> Job | None:
        """The ticket's job, if it is still to be fetched. A job that is lost stays counted."""
        if ticket.results is not None or ticket.tag in self._jobs:
            return self._jobs.get(ticket.tag)
        batch = self._orders[ticket.number].batch if ticket.call == self._call else ()
        try:
            job = self._runner.find(batch, ticket.id, ticket.tag)
        except JobError as error:
            self._close(ticket, ticket.counted if error.billed else Counter())
            return None
        if job is None:
            self._close(ticket, ticket.counted)
            return None
        # Without its batch, a job cannot give results.
        if batch:
            self._jobs[ticket.tag] = job
        self._note(ticket._replace(id=job.id))
        return job

    def _send(self, number: int) -> None:
        batch, seed, cost = self._orders[number]
        ticket = Ticket(self._call, number, f"qbang-{os.urandom(8).hex()}", cost)
        with interrupt_deferred() if self.remote else contextlib.nullcontext():
            may_arrive = False
            try:
                self._note(ticket)
                self._saved()
                may_arrive = self.remote
                job = self._jobs[ticket.tag] = self._runner.submit(batch, seed, ticket.tag)
            except JobError as error:
                self._close(ticket, cost if error.billed else Counter())
                raise
            except (Exception, KeyboardInterrupt) as error:
                # If it may have arrived, it stays open and counted until `find` knows better.
                if not may_arrive or isinstance(error, InputError):
                    self._close(ticket, Counter())
                raise
            if job.id:
                self._note(ticket := ticket._replace(id=job.id))
                self._saved()
        if job.blocking:
            self._collect(ticket)

    def _collect(self, ticket: Ticket) -> Results:
        if ticket.results is not None:
            return ticket.results
        job, batch = self._jobs[ticket.tag], self._orders[ticket.number].batch
        try:
            results = job.result()
            # At once: a blocking job must never be asked twice.
            self._tickets[ticket[:2]] = ticket._replace(results=results)
        except JobError as error:
            self._close(ticket, _usage(job, ticket.counted if error.billed else Counter()))
            raise
        except (Exception, KeyboardInterrupt) as error:
            if job.blocking:
                # Nothing tells how far it got, and a budget must hold.
                billed = self.remote and not isinstance(error, InputError)
                self._close(ticket, _usage(job, ticket.counted if billed else Counter()))
            raise
        try:
            cost = self._taken(batch, results)
        except Exception:
            self._close(ticket, ticket.counted)
            raise
        self._note(ticket._replace(counted=_usage(job, cost), results=results))
        del self._jobs[ticket.tag]
        if len(self._orders) > 1 and not (job.id or job.blocking):
            self._saved()
        return results

    def _note(self, ticket: Ticket) -> None:
        """Put the ticket in its place, and its cost in the counter."""
        earlier = self._tickets.get(ticket[:2])
        change = ticket.counted - earlier.counted if earlier else ticket.counted
        self._tickets[ticket[:2]] = ticket
        self._counter.circuits += change.circuits
        self._counter.shots += change.shots
        self._counter.jobs += change.jobs

    def _close(self, ticket: Ticket, cost: Counter) -> None:
        """Forget a job that has cost this much, and has no result."""
        self._note(ticket._replace(counted=cost))
        del self._tickets[ticket[:2]]
        self._jobs.pop(ticket.tag, None)

    def _saved(self) -> None:
        if self.save and self.remote:
            self.save()


def _usage(job: Job, expected: Counter) -> Counter:
    """The service's tally if it gives one. A failure to get it must not cost the job."""
    with contextlib.suppress(Exception):
        return job.usage() or expected
    return expected
