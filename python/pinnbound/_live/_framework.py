"""What is needed of a framework."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Function = Callable[..., Any]

# From a function of one tensor, and a sample of that tensor, to an ONNX file.
Exporter = Callable[[Function, Any], bytes]


class Framework:
    name: str
    """Also that of the package's extra which installs its exporter."""

    def tensor(self, values: Array) -> Any:
        """In the model's own precision."""
        raise NotImplementedError

    def is_tensor(self, value: object) -> bool:
        raise NotImplementedError

    def array(self, tensor: Any) -> Array:
        return np.asarray(tensor).astype(np.float64)

    def side_by_side(self, tensors: Sequence[Any], rows: int) -> Any:
        """One matrix, with each tensor as so many rows."""
        raise NotImplementedError

    def exporters(self) -> Sequence[Exporter]:
        """In the order in which they are tried."""
        raise NotImplementedError

    def evaluation_mode(self) -> AbstractContextManager[None]:
        """Turns off dropout and the like, and leaves the model as it was afterwards."""
        return nullcontext()
