"""Sending a model to workers."""

import pickle
import sys
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

from drawbar.optimizer.definition.origin import model_modules
from drawbar.optimizer.errors import InputError
from drawbar.optimizer.evaluation.model import Evaluable


class Parcel(NamedTuple):
    content: bytes
    scripts: tuple[tuple[str, str], ...] = ()
    """The names and files of modules that a worker must run first."""

    def opened(self) -> Evaluable:
        for name, file in self.scripts:
            module = sys.modules[name] = ModuleType(name)
            module.__file__ = file
            exec(compile(Path(file).read_bytes(), file, "exec"), vars(module))
        model: Evaluable = pickle.loads(self.content)
        return model


def packed(model: Evaluable, is_local: bool) -> Parcel:
    """The model with its tables and the user's own modules.

    Where a module holds what cannot be sent, such as a loaded library, a worker on this machine imports it itself.
    """
    import cloudpickle

    own = model_modules(model.code)
    for module in own:
        cloudpickle.register_pickle_by_value(module)
    try:
        parcel = Parcel(bytes(cloudpickle.dumps(model)))
        if own:
            parcel.opened()  # some objects can be packed but not unpacked
        return parcel
    except Exception as error:
        refusal = InputError(
            f"The model cannot be sent to workers: {error}. Open files and connections inside it, "
            "or use one worker and no timeout."
        )
    finally:
        for module in own:
            cloudpickle.unregister_pickle_by_value(module)
    scripts = tuple((item.__name__, str(item.__file__)) for item in own if item.__file__ == model.nature.origin.script)
    if not is_local or not model.nature.origin.variable:
        raise refusal
    try:
        return Parcel(bytes(cloudpickle.dumps(model)), scripts)
    except Exception:
        raise refusal from None
