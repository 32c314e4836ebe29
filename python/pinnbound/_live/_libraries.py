"""Recognises each library's models, and finds the function that each stands for."""

import sys
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from .._errors import ExportError
from ._framework import Framework
from ._model import LiveModel


def live_model(model: Any, inputs: int) -> LiveModel:
    """For a model that is fed so many numbers at each point."""
    if _is(model, "neurodiffeq.solvers", "BaseSolver"):
        model = model.get_solution(copy=False, best=model.best_nets is not None)
    if _is(model, "neurodiffeq.solvers", "BaseSolution"):
        return LiveModel(_torch(*model.nets), model, inputs)
    if _is(model, "deepxde", "Model"):
        return _of_deepxde(model, inputs)
    if _is(model, "keras", "Layer"):
        return _of_keras(model, inputs)
    if _is(model, "torch.nn", "Module"):
        # What torch.compile wraps is the same function, and can be exported.
        return LiveModel(_torch(model), getattr(model, "_orig_mod", model), inputs)
    if isinstance(model, Mapping):
        raise TypeError("A state dict does not say how its layers are wired. Give the model itself.")
    if not callable(model):
        raise TypeError(f"A model must be a live model, a function or a file's path, not a {type(model).__name__}.")
    return _of_function(model, inputs)


def _is(model: Any, module: str, name: str) -> bool:
    return isinstance(model, getattr(sys.modules.get(module), name, ()))


def _of_deepxde(model: Any, inputs: int) -> LiveModel:
    """Its network holds the feature and output transforms."""
    if sys.modules["deepxde"].backend.backend_name == "jax":
        return LiveModel(_jax(), partial(model.net.apply, model.net.params), inputs)
    return live_model(model.net, inputs)


def _of_keras(model: Any, inputs: int) -> LiveModel:
    backend = sys.modules["keras"].backend.backend()
    function = partial(model, training=False)
    if backend == "torch":
        return LiveModel(_torch(model), function, inputs)
    if backend == "jax":
        return LiveModel(_jax(), function, inputs)
    return LiveModel(_tensorflow(model.input_dtype), function, inputs)


def _of_function(function: Any, inputs: int) -> LiveModel:
    """It belongs to whichever loaded framework's tensors it takes and gives."""
    frameworks: dict[str, Callable[[], Framework]] = {
        "jax": _jax,
        "torch": _torch,
        "tensorflow": partial(_tensorflow, "float32"),
    }
    failures = []
    for framework in (make for name, make in frameworks.items() if name in sys.modules):
        try:
            return LiveModel(framework(), function, inputs)
        except ExportError as failure:
            failures.append(failure)
    raise failures[0] if failures else ExportError("A function must be written in JAX, PyTorch or TensorFlow.")


def _torch(*modules: Any) -> Framework:
    from ._torch import Torch

    return Torch(modules)


def _jax() -> Framework:
    from ._jax import Jax

    return Jax()


def _tensorflow(dtype: str) -> Framework:
    from ._tensorflow import TensorFlow

    return TensorFlow(dtype)
