"""Pickles a user's function so that it does in another process what it does here.

cloudpickle copies the functions and classes of a script or a notebook. For a module it only notes the name, and the
other process imports the file. That would lose a setting such as `config.DEPTH = 3`, and fail on a machine without the
file. So the user's own modules are copied too.
"""

import contextlib
import functools
import importlib
import io
import random
import sys
from collections.abc import Callable
from types import ModuleType
from typing import Any

import cloudpickle
import numpy as np

# What Python notes about a module or class. It changes with paths and line numbers, and never with what the code does.
BOOKKEEPING = {
    *("__builtins__", "__cached__", "__file__", "__loader__", "__path__", "__spec__", "__warningregistry__"),
    *("__dict__", "__weakref__", "__firstlineno__", "__slotnames__", "_abc_impl"),
}
CACHED_FUNCTION = type(functools.cache(len))


def contents(namespace: object) -> dict[str, Any]:
    """Of a module or a class."""
    return {name: thing for name, thing in vars(namespace).items() if name not in BOOKKEEPING}


def global_generator(of_numpy: bool) -> Any:
    """The generator behind the functions of `random` or of `numpy.random`."""
    method: Any = np.random.randint if of_numpy else random.randrange
    return method.__self__


def pickled(function: Callable[..., Any], modules: list[ModuleType]) -> bytes:
    """Loading it gives a list with copies of the modules, and then the function.

    A name of a module that cannot be pickled is left out, so the other process has what the module's file gives it. If
    the function itself refers to such a thing, this raises.
    """
    registered = cloudpickle.list_registry_pickle_by_value()
    with contextlib.ExitStack() as stack:
        for module in (each for each in modules if each.__name__ not in registered):
            cloudpickle.register_pickle_by_value(module)
            stack.callback(cloudpickle.unregister_pickle_by_value, module)
        with contextlib.suppress(Exception):
            return _dumps([*modules, function], {module: contents(module) for module in modules})

        def can_be_pickled(thing: object) -> bool:
            with contextlib.suppress(Exception):
                return bool(_dumps(thing, {module: {} for module in modules}))
            return False

        parts = {each: {name: it for name, it in contents(each).items() if can_be_pickled(it)} for each in modules}
        return _dumps([*modules, function], parts)


def _dumps(thing: object, modules: dict[ModuleType, dict[str, Any]]) -> bytes:
    _Pickler(buffer := io.BytesIO(), modules).dump(thing)
    return buffer.getvalue()


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    def __init__(self, file: io.BytesIO, modules: dict[ModuleType, dict[str, Any]]) -> None:
        """`modules` has, for each module to copy, the names that are copied with it."""
        super().__init__(file)
        self._modules = modules
        # By itself, cloudpickle gives copied functions a namespace of their own, apart from their module's.
        self.globals_ref.update({id(vars(module)): _NamespaceOf(module) for module in modules})

    def reducer_override(self, thing: Any) -> Any:
        if isinstance(thing, ModuleType) and thing in self._modules:
            return _module, (thing.__name__, hasattr(thing, "__path__")), self._modules[thing]
        for of_numpy in (False, True):
            # After `from random import choice`, a copy of the generator would never get the run's seed.
            if thing is global_generator(of_numpy):
                return global_generator, (of_numpy,)
        # A cached function pickles as a name, which the other process may not know.
        if type(thing) is CACHED_FUNCTION and thing.__module__ in ("__main__", *(m.__name__ for m in self._modules)):
            return _cached, (thing.__wrapped__, thing.cache_parameters())
        return super().reducer_override(thing)


class _NamespaceOf:
    def __init__(self, module: ModuleType) -> None:
        self._module = module

    def __reduce__(self) -> tuple[Any, ...]:
        return vars, (self._module,)


def _module(name: str, is_package: bool) -> ModuleType:
    """The module to fill with the copy. Its file is imported first if it is here, for whatever pickles as a name."""
    with contextlib.suppress(Exception):
        return importlib.import_module(name)
    module = sys.modules[name] = ModuleType(name)
    if is_package:
        module.__path__ = []
    return module


def _cached(function: Callable[..., Any], parameters: dict[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(function)
