"""A user's function, however it takes its inputs, as one from a matrix of points to a matrix of outputs."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._errors import ExportError
from ._framework import Array, Framework, Function

# A function that takes batches gives a row for each point, and as many columns for both of these.
_BATCHES = (7, 11)


@dataclass(frozen=True)
class _Convention:
    """One way of passing a matrix of points."""

    call: Callable[[Function, Any], Any]
    takes_batches: bool = True


def _columns(points: Any) -> list[Any]:
    return [points[:, k : k + 1] for k in range(int(points.shape[1]))]


_CONVENTIONS = [
    _Convention(lambda function, points: function(points)),
    _Convention(lambda function, points: function(*_columns(points))),
    _Convention(lambda function, points: function(_columns(points))),
    _Convention(lambda function, points: function(*(column[:, 0] for column in _columns(points)))),
    _Convention(lambda function, points: function(*(column[0, 0] for column in _columns(points))), takes_batches=False),
    _Convention(lambda function, points: function(points[0]), takes_batches=False),
]


class LiveModel:
    def __init__(self, framework: Framework, function: Function, inputs: int) -> None:
        self._framework = framework
        self._function = function
        self._inputs = inputs
        self.exporters = len(framework.exporters())
        with framework.evaluation_mode():
            self._convention = self._find_convention()

    def evaluate(self, points: Array) -> Array:
        """The model's own outputs, with a row for each point."""
        batches = [points] if self._convention.takes_batches else np.split(points, len(points))
        with self._framework.evaluation_mode():
            outputs = [self._outputs(self._convention, self._framework.tensor(batch)) for batch in batches]
            return np.concatenate([self._framework.array(output) for output in outputs])

    def export(self, attempt: int) -> bytes:
        """The ONNX file from the framework's exporter of this number, or from its last."""
        exporter = self._framework.exporters()[min(attempt, self.exporters - 1)]
        sample = self._sample(_BATCHES[0] if self._convention.takes_batches else 1)
        try:
            with self._framework.evaluation_mode():
                return exporter(lambda points: self._outputs(self._convention, points), sample)
        except ImportError as error:
            extra = f"pinnbound[{self._framework.name}]"
            raise ExportError(f'Exporting this model needs {error.name}. Install it, or "{extra}".') from error
        except Exception as error:
            raise ExportError(f"The model could not be exported to ONNX: {_summary(error)}") from error

    def _sample(self, rows: int) -> Any:
        return self._framework.tensor(np.linspace(0.1, 0.9, rows * self._inputs).reshape(rows, self._inputs))

    def _outputs(self, convention: _Convention, points: Any) -> Any:
        rows = int(points.shape[0])
        leaves = _leaves(convention.call(self._function, points))
        for leaf in leaves:
            if not self._framework.is_tensor(leaf) or "complex" in str(leaf.dtype):
                raise TypeError(f"it gave a {type(leaf).__name__} that is no real tensor of {self._framework.name}")
            if convention.takes_batches and [int(length) for length in leaf.shape[:1]] != [rows]:
                raise TypeError(f"it gave the shape {tuple(leaf.shape)} for {rows} points")
        return self._framework.side_by_side(leaves, rows)

    def _find_convention(self) -> _Convention:
        errors = []
        for convention in _CONVENTIONS:
            try:
                batches = _BATCHES if convention.takes_batches else (1,)
                if len({int(self._outputs(convention, self._sample(rows)).shape[1]) for rows in batches}) > 1:
                    raise TypeError("the number of its outputs depends on the number of points")
            except Exception as error:  # noqa: BLE001 - the user's code may raise anything at a wrong shape
                errors.append(error)
            else:
                return convention
        numbers = "one number" if self._inputs == 1 else f"{self._inputs} numbers"
        raise ExportError(
            f"The model could not be called with {numbers} for each point: {_summary(errors[0])}. "
            'If it takes others, give them all, as in input="t, 0.5", or wrap it in a function of the variable.'
        ) from errors[0]


def _leaves(value: Any) -> list[Any]:
    if isinstance(value, Mapping):
        value = list(value.values())
    return [leaf for part in value for leaf in _leaves(part)] if isinstance(value, list | tuple) else [value]


def _summary(error: Exception) -> str:
    return (str(error).strip() or type(error).__name__).splitlines()[0].rstrip(".")
