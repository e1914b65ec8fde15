"""The account of a run's evaluations: it keeps to the budget and never pays for a design twice."""

import contextlib
import time
from collections.abc import Callable, Iterator

import numpy as np

from drawbar.optimizer.algorithms.base import Answers, Proposal
from drawbar.optimizer.algorithms.scores import scores
from drawbar.optimizer.algorithms.space import Space
from drawbar.optimizer.algorithms.termination import FrontSettling
from drawbar.optimizer.arrays import Array, Columns, count, ensure_capacity, rows, take_rows
from drawbar.optimizer.definition.definition import Definition
from drawbar.optimizer.evaluation.evaluator import OutOfTime

PATIENCE = 50  # proposals in a row without a new design
_FIRST_ROOM = 1024
_UNPAID = -1  # in place of an id, for a request beyond the budget


class EvaluationCache:
    """Answers a strategy's proposals, from its records where it can.

    A run is resumed by replay: the strategy starts again from the seed, and the stored designs answer it until it
    passes the point where it stopped.
    """

    def __init__(
        self,
        definition: Definition,
        evaluate: Callable[[Columns], Iterator[Columns]],
        record: Callable[[Columns, Array, Array], None],
        budget: int,
        deadline: float,
    ) -> None:
        self.space = Space.of(definition)
        self.budget = int(min(budget, self.space.size))
        self.spent = 0
        self.settling: FrontSettling | None = None
        """If the search is to end once its front has settled."""
        self._definition, self._evaluate, self._record, self._deadline = definition, evaluate, record, deadline
        self._stalled_proposals = 0
        self._costs = np.empty((_FIRST_ROOM, len(definition.objectives)))
        self._violation = np.empty((_FIRST_ROOM, len(definition.bounds) + 1))

        self._requests = 0
        self._tickets: dict[int, int] = {}
        """The serial number of each design's first request, by its hash."""
        self._ids = np.empty(_FIRST_ROOM, dtype=int)
        """Each request's design, by serial number."""
        random = np.random.default_rng(0).integers(2**63, size=self.space.dimensions, dtype=np.uint64)
        self._odd_factors = 2 * random + 1

        self._stored_codes = np.empty((0, self.space.dimensions))
        self._is_replayed = np.empty(0, dtype=bool)

    @property
    def is_out_of_time(self) -> bool:
        return time.monotonic() >= self._deadline

    @property
    def has_settled(self) -> bool:
        so_far = slice(self.spent)
        return self.settling is not None and self.settling.has_settled(self._costs[so_far], self._violation[so_far])

    @property
    def is_closed(self) -> bool:
        is_used_up = self.spent >= self.budget or self._stalled_proposals >= PATIENCE
        return is_used_up or self.is_out_of_time or self.has_settled

    def release(self) -> None:
        """Free the records, which for a long run are as large as its results."""
        self._tickets.clear()
        del self._costs, self._violation, self._ids, self._stored_codes

    def restore(self, stored: Columns) -> None:
        self._stored_codes = self.space.encode(stored)
        self._is_replayed = np.zeros(count(stored), dtype=bool)
        self._ticket(self._stored_codes)
        self._ids[: count(stored)] = np.arange(count(stored))
        self._enter(stored)

    def answer(self, proposal: Proposal) -> Answers:
        """The scores of the points. Those that are new are evaluated, as far as the budget and the time allow."""
        return self._answer(proposal, self.space.codes(proposal.points))

    def answer_designs(self, designs: Columns) -> Answers:
        """The same for designs that are given to the last digit."""
        codes = self.space.without_twins(self.space.encode(designs))
        return self._answer(Proposal(self.space.points(codes), np.zeros(len(codes), dtype=bool)), codes)

    def all_stored(self) -> Answers:
        """For a strategy that needs no replay."""
        size, self._is_replayed = len(self._stored_codes), np.empty(0, dtype=bool)
        return Answers(
            self.space.points(self._stored_codes), self._costs[:size], self._violation[:size], np.arange(size)
        )

    def _answer(self, proposal: Proposal, codes: Array) -> Answers:
        first_request, first_id = self._requests, self.spent
        tickets = self._ticket(codes)
        is_first_request = tickets == np.arange(first_request, self._requests)
        new_rows = np.flatnonzero(is_first_request)[: self.budget - self.spent]
        if new_rows.size:
            self._pay(self.space.designs(take_rows(codes, new_rows)), proposal.from_sample[new_rows])
        new_rows = new_rows[: self.spent - first_id]  # the time may have run out
        self._ids[first_request + new_rows] = np.arange(first_id, self.spent)
        ids = self._ids[tickets]
        if self._is_replayed.size:
            new_rows = np.union1d(new_rows, self._replayed(ids))
        self._stalled_proposals = 0 if new_rows.size else self._stalled_proposals + 1
        ids = np.maximum(ids, 0)  # any answer will do for the unpaid: the run ends with this proposal
        return Answers(proposal.points, take_rows(self._costs, ids), take_rows(self._violation, ids), new_rows)

    def missed_in_replay(self) -> Answers | None:
        """The stored designs that the replay passed by, as it may with other library versions. They come once."""
        is_past_the_store = self._is_replayed.size and self.spent > len(self._stored_codes)
        if not is_past_the_store:
            return None
        missed = np.flatnonzero(~self._is_replayed)
        self._is_replayed = np.empty(0, dtype=bool)
        points = self.space.points(self._stored_codes[missed])
        return Answers(points, self._costs[missed], self._violation[missed], np.arange(missed.size))

    def _replayed(self, ids: Array) -> Array:
        """Positions of the stored designs that are asked for for the first time. To the strategy they are news."""
        distinct, position = np.unique(ids, return_index=True)
        is_stored = (distinct != _UNPAID) & (distinct < len(self._is_replayed))
        distinct, position = distinct[is_stored], position[is_stored]
        is_first_time = ~self._is_replayed[distinct]
        self._is_replayed[distinct] = True
        return np.asarray(position[is_first_time])

    def _ticket(self, codes: Array) -> Array:
        """The serial number under which each design was first requested."""
        serials = range(self._requests, self._requests + len(codes))
        self._requests = serials.stop
        self._ids = ensure_capacity(self._ids, serials.stop)
        self._ids[serials.start : serials.stop] = _UNPAID
        return np.fromiter(map(self._tickets.setdefault, self._hashes(codes), serials), int, len(codes))

    def _hashes(self, codes: Array) -> list[int]:
        """64 bits for each design, which is enough to tell millions apart."""
        bits = (codes + 0.0).view(np.uint64)  # adding zero turns -0.0 into 0.0
        folded = bits ^ (bits >> 32)  # whole numbers differ in their high bits alone
        hashes: list[int] = (folded @ self._odd_factors).tolist()
        return hashes

    def _pay(self, designs: Columns, from_sample: Array) -> None:
        designs, done = designs | {"lptau": from_sample}, 0
        with contextlib.suppress(OutOfTime):
            for outputs in self._evaluate({name: designs[name] for name in self._definition.variable_names}):
                self._enter(rows(designs, slice(done, done + count(outputs))) | outputs)
                done += count(outputs)
                if self.is_out_of_time:
                    return

    def _enter(self, columns: Columns) -> None:
        costs, violation = scores(self._definition, columns)
        new = slice(self.spent, self.spent + len(costs))
        self.spent = new.stop
        self._costs, self._violation = (
            ensure_capacity(self._costs, new.stop),
            ensure_capacity(self._violation, new.stop),
        )
        self._costs[new], self._violation[new] = costs, violation
        self._record(columns, costs, violation)
