"""Pickle a model with the user's own modules, and unpickle it in a worker."""

import functools
import gc
import pickle
import runpy
import sys
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple, cast

from drawbar.optimizer.definition.introspection import model_modules
from drawbar.optimizer.errors import InputError
from drawbar.optimizer.evaluation.external.base import carrying_files
from drawbar.optimizer.evaluation.model import Evaluable


class PickledModel(NamedTuple):
    """A model as bytes that can be sent to a worker."""

    content: bytes
    modules: tuple[tuple[str, str], ...] = ()
    """The names and files of the user's modules whose code is in the content."""

    def opened(self) -> Evaluable:
        """Unpickle the model."""
        return cast(Evaluable, pickle.loads(self.content))

    def register_modules(self) -> None:
        """In a worker, put the unpacked functions and classes under their modules' names.

        A model that has a process pool of its own pickles them by those names.
        """
        for name, file in self.modules:
            module = sys.modules.setdefault(name, ModuleType(name))
            vars(module).update(__file__=file, __getattr__=functools.partial(_late_attribute, name, file))
        names = dict(self.modules)
        for item in gc.get_objects() if names else ():
            is_code = type(item) is type(_late_attribute) or issubclass(type(item), type)
            if is_code and str(getattr(item, "__module__", "")) in names:
                setattr(sys.modules[item.__module__], item.__name__, item)


def _late_attribute(module: str, file: str, name: str) -> Any:
    """Fetch a name that the model imports only once it runs."""
    if name.startswith("__") or module == "__main__" or not Path(file).is_file() or name not in _run(module, file):
        raise AttributeError(name)
    return _run(module, file)[name]


@functools.cache
def _run(module: str, file: str) -> dict[str, Any]:
    return runpy.run_path(file, run_name=module)


def pickle_model(model: Evaluable, is_local: bool) -> PickledModel:
    """Pack the model with its tables and the user's own modules, and for another machine with its programs' files.

    Where a script holds what cannot be sent, such as a loaded library, a worker on this machine imports it itself.
    """
    import cloudpickle

    own = model_modules(model.code)
    for module in own:
        cloudpickle.register_pickle_by_value(module)
    token = carrying_files.set(not is_local)
    try:
        content = bytes(cloudpickle.dumps(model))
        pickled = PickledModel(content, tuple((item.__name__, str(item.__file__)) for item in own))
        if own:
            pickled.opened()  # some objects can be packed but not unpacked
        return pickled
    except Exception as error:
        refusal = InputError(
            f"The model cannot be sent to workers: {error}. Open files and connections inside it, "
            "or use one worker and no timeout."
        )
    finally:
        carrying_files.reset(token)
        for module in own:
            cloudpickle.unregister_pickle_by_value(module)
    if not is_local or not model.info.origin.variable:
        raise refusal
    try:
        return PickledModel(bytes(cloudpickle.dumps(model)))
    except Exception:
        raise refusal from None
