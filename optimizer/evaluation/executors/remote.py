"""Sending a model to the workers of a pool, which have none of its files."""

import concurrent.futures
import functools
import pickle

from drawbar.optimizer.arrays import Columns
from drawbar.optimizer.definition.origin import model_modules
from drawbar.optimizer.errors import InputError
from drawbar.optimizer.evaluation.executors.interface import Timed, timed
from drawbar.optimizer.evaluation.model import Evaluable

_SLICES_EACH = 2  # one at work and one waiting, so that no worker stands idle


class Remote:
    def __init__(self, model: Evaluable, pool: concurrent.futures.Executor, workers: int) -> None:
        self.workers, self.capacity = workers, _SLICES_EACH * workers
        self._pool, self._payload = pool, _packed(model)

    def submit(self, designs: Columns) -> concurrent.futures.Future[Timed]:
        return self._pool.submit(_evaluate, self._payload, designs)


def _evaluate(payload: bytes, designs: Columns) -> Timed:
    return timed(_unpacked(payload), designs)


@functools.lru_cache(maxsize=2)
def _unpacked(payload: bytes) -> Evaluable:
    model: Evaluable = pickle.loads(payload)
    return model


def _packed(model: Evaluable) -> bytes:
    """The model with its tables and the user's own modules."""
    import cloudpickle

    own = model_modules(model.code)
    for module in own:
        cloudpickle.register_pickle_by_value(module)
    try:
        return bytes(cloudpickle.dumps(model))
    except Exception as error:
        raise InputError(
            f"The model cannot be sent to workers: {error}. Open files and connections inside it, or use one worker."
        ) from error
    finally:
        for module in own:
            cloudpickle.unregister_pickle_by_value(module)
