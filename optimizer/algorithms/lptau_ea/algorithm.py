"""LPTauEA: one evolution, and later independent ones that check its front."""

from drawbar.optimizer.algorithms.base import ArrayAlgorithm
from drawbar.optimizer.algorithms.cache import Proposal, ScoredPoints
from drawbar.optimizer.algorithms.lptau_ea.evolution import Evolution
from drawbar.optimizer.algorithms.lptau_ea.restarts import Searches
from drawbar.optimizer.arrays import Array


class LPTauEA(ArrayAlgorithm):
    """Drawbar's default search, as a pymoo algorithm: an evolutionary algorithm that starts from an LPτ sample.

    It suits any pymoo problem with bounds: one objective or many, constraints of both kinds, and real, whole, binary
    or mixed variables. A design with NaN among its results is infeasible. It evaluates no design twice, never exceeds
    `n_eval`, and ends early if no design is left. The result holds up to 1,000 designs that span the front of all
    those tried. There is nothing to tune.

    Args:
        **kwargs: The options of every pymoo algorithm, such as `callback` and `save_history`.

    Example:
        `minimize(get_problem("welded_beam"), LPTauEA(), ("n_eval", 5000), seed=1)`
    """

    def _begin(self) -> None:
        limits = self._run.limit_values if self._run else None
        self._searches = Searches(Evolution(self.cache, self.random_state, limits))
        if self._run:
            self._run.searches = self._searches

    def _propose(self) -> Proposal:
        return self._searches.propose()

    def _learn(self, scored: ScoredPoints) -> None:
        self._searches.learn(scored)

    def _adopt(self, scored: ScoredPoints) -> None:
        self._searches.adopt(scored)

    def _population_ids(self) -> Array:
        return self.cache.ids_of(self._searches.leader.evolution.population)
