"""The evaluation cache, which keeps a design from being evaluated twice, and lets a run be resumed by replay."""

from typing import NamedTuple

import numpy as np

from drawbar.optimizer.algorithms.space import Space
from drawbar.optimizer.arrays import Array, ensure_capacity, take_rows

_PATIENCE = 50  # proposals in a row without a new design
_FIRST_CAPACITY = 1024
_NOT_EVALUATED = -1  # in place of an id


class Proposal(NamedTuple):
    """The points that an algorithm wants to try next."""

    points: Array
    """Designs × dimensions, in the unit cube."""
    from_sample: Array
    """Which of them belong to the LPτ sample."""


class ScoredPoints(NamedTuple):
    """Points of the unit cube with their scores, as `scores.py` defines them."""

    points: Array
    costs: Array
    violation: Array
    new_rows: Array
    """The rows that the algorithm has not met before. The rest are repeats, or lie beyond the budget."""
    ids: Array
    """Each row's design in the cache, or −1 if it lies beyond the budget."""


class Lookup(NamedTuple):
    """What the cache knows of some designs, before the unknown ones are evaluated."""

    new_rows: Array
    """The first row of each design that is not in the cache."""
    serials: Array
    """For each row, the serial number under which its design was first looked up."""
    hashes: list[int]
    first_id: int


class EvaluationCache:
    """Holds each design's scores under an id, which counts the designs in the order of evaluation.

    Use it in three steps: `look_up` some designs, `add` the scores of the new ones in order, and take the `scores`.

    Args:
        space: The design space.
        objectives: The number of objectives.
        limits: The number of inequality constraints.
    """

    def __init__(self, space: Space, objectives: int, limits: int) -> None:
        self.space = space
        self.count = 0
        self.stalled = 0
        """How many proposals in a row have held no new design."""
        self._costs = np.empty((_FIRST_CAPACITY, objectives))
        self._violation = np.empty((_FIRST_CAPACITY, limits + 1))
        self._lookups = 0
        self._serial_by_hash: dict[int, int] = {}
        self._id_by_serial = np.empty(_FIRST_CAPACITY, dtype=int)
        random = np.random.default_rng(0).integers(2**63, size=space.dimensions, dtype=np.uint64)
        self._odd_factors = 2 * random + 1
        self._restored_codes = np.empty((0, space.dimensions))
        self._is_replayed = np.empty(0, dtype=bool)

    @property
    def costs(self) -> Array:
        """The objectives of all the designs, by id."""
        return self._costs[: self.count]

    @property
    def violation(self) -> Array:
        """The constraints of all the designs, by id."""
        return self._violation[: self.count]

    @property
    def is_exhausted(self) -> bool:
        """Whether no design is left, or the algorithm has long found no new one."""
        return self.count >= self.space.size or self.stalled >= _PATIENCE

    def look_up(self, codes: Array) -> Lookup:
        """Find which of these designs, given by their codes, still have to be evaluated."""
        own_serials = range(self._lookups, self._lookups + len(codes))
        self._lookups = own_serials.stop
        self._id_by_serial = ensure_capacity(self._id_by_serial, own_serials.stop)
        self._id_by_serial[own_serials.start : own_serials.stop] = _NOT_EVALUATED
        hashes = self._hashes(codes)
        serials = np.fromiter(map(self._serial_by_hash.setdefault, hashes, own_serials), int, len(codes))
        new_rows = np.flatnonzero(serials == np.arange(own_serials.start, own_serials.stop))
        return Lookup(new_rows, serials, hashes, self.count)

    def add(self, costs: Array, violation: Array) -> None:
        """Store the scores of the next new designs of the last lookup."""
        new = slice(self.count, self.count + len(costs))
        self.count = new.stop
        self._costs = ensure_capacity(self._costs, new.stop)
        self._violation = ensure_capacity(self._violation, new.stop)
        self._costs[new] = costs
        self._violation[new] = violation

    def scores(self, lookup: Lookup, points: Array) -> ScoredPoints:
        """Return the scores for a lookup. New designs whose scores were not added are forgotten."""
        new_rows, left_out = np.split(lookup.new_rows, [self.count - lookup.first_id])
        self._id_by_serial[lookup.serials[new_rows]] = np.arange(lookup.first_id, self.count)
        for row in left_out.tolist():
            del self._serial_by_hash[lookup.hashes[row]]
        ids = self._id_by_serial[lookup.serials]
        if self._is_replayed.size:
            new_rows = np.union1d(new_rows, self._mark_replayed(ids))
        self.stalled = 0 if new_rows.size else self.stalled + 1
        rows = np.maximum(ids, 0)  # any scores will do for those left out, as the search ends with this proposal
        return ScoredPoints(points, take_rows(self._costs, rows), take_rows(self._violation, rows), new_rows, ids)

    def ids_of(self, points: Array) -> Array:
        """Return the ids of points that have been evaluated."""
        serials = [self._serial_by_hash[key] for key in self._hashes(self.space.codes(points))]
        return np.asarray(self._id_by_serial[serials])

    def restore(self, codes: Array, costs: Array, violation: Array) -> None:
        """Fill an empty cache with a stored run's designs.

        A run is resumed by replay: the algorithm starts again from its seed, and these designs answer it until it
        passes the point where it stopped. Each counts as new the first time that it is proposed.
        """
        self._restored_codes = codes
        self._is_replayed = np.zeros(len(codes), dtype=bool)
        self.look_up(codes)
        self._id_by_serial[: len(codes)] = np.arange(len(codes))
        self.add(costs, violation)

    def skip_replay(self) -> ScoredPoints:
        """End the replay, and return the restored designs that it has not met."""
        missed = np.flatnonzero(~self._is_replayed)
        self._is_replayed = np.empty(0, dtype=bool)
        points = self.space.points(self._restored_codes[missed])
        return ScoredPoints(points, self._costs[missed], self._violation[missed], np.arange(missed.size), missed)

    @property
    def has_outrun_replay(self) -> bool:
        """Whether new designs have been evaluated since the restored ones. Other library versions may skip some."""
        return bool(self._is_replayed.size) and self.count > len(self._restored_codes)

    def release(self) -> None:
        """Free the cache's arrays, which for a long run are as large as its results."""
        self._serial_by_hash.clear()
        del self._costs, self._violation, self._id_by_serial, self._restored_codes

    def _mark_replayed(self, ids: Array) -> Array:
        """Return the rows of the restored designs that are proposed for the first time."""
        distinct, row = np.unique(ids, return_index=True)
        is_restored = (distinct != _NOT_EVALUATED) & (distinct < len(self._is_replayed))
        distinct, row = distinct[is_restored], row[is_restored]
        is_first_time = ~self._is_replayed[distinct]
        self._is_replayed[distinct] = True
        return np.asarray(row[is_first_time])

    def _hashes(self, codes: Array) -> list[int]:
        """Return 64 bits for each design, which is enough to tell millions apart."""
        bits = (codes + 0.0).view(np.uint64)  # adding zero turns -0.0 into 0.0
        folded = bits ^ (bits >> 32)  # whole numbers differ in their high bits alone
        hashes: list[int] = (folded @ self._odd_factors).tolist()
        return hashes
