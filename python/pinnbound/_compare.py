"""Compares a live model with the function that was proven."""

from collections.abc import Sequence

import numpy as np

from ._binary import Json
from ._errors import ModelMismatch
from ._live import LiveModel

PROBES = 300

# The estimate of a graph's rounding is a typical size, not a limit. docs/python.md has how close real models come.
_ESTIMATES = 4.0


def largest_difference(models: Sequence[LiveModel], probes: Json) -> float:
    """The largest difference between the two at the probes. Raises `ModelMismatch` if rounding does not explain it."""
    inputs, proven, rounding = (np.array(probes[name], dtype=float) for name in ("inputs", "outputs", "rounding"))
    defined = np.isfinite(proven + rounding).all(axis=-1)
    if not defined.any() or not len(inputs):
        raise ModelMismatch("The model's graph has no finite values on the interval, so nothing can be compared.")
    own = np.concatenate([model.evaluate(inputs[defined]) for model in models], axis=1)
    inputs, proven, rounding = inputs[defined], proven[defined], rounding[defined]
    if own.shape != proven.shape:
        raise ModelMismatch(f"The model gives {own.shape[1]} outputs, and its graph gives {proven.shape[1]}.")

    # A library's function may be off by a rounding of its typical value where its own is near zero.
    allowed = _ESTIMATES * np.maximum(rounding, np.median(rounding, axis=0))
    difference = np.nan_to_num(np.abs(own - proven), nan=np.inf, posinf=np.inf)
    if (difference <= allowed).all():
        return float(difference.max())
    point, output = np.unravel_index(np.argmax(difference - allowed), difference.shape)
    fed = ", ".join(f"{value:.6g}" for value in inputs[point])
    raise ModelMismatch(
        f"The model is not the function that its exported graph computes, so nothing is proven of it. Fed {fed}, it "
        f"gives {own[point, output]:.17g} and the graph gives {proven[point, output]:.17g}, where rounding in "
        f"{probes['precision']} explains {allowed[point, output]:.1e}. This happens if the model draws random numbers, "
        "branches on its input in Python, or computes outside its framework, as with NumPy. In float64 it also happens "
        "with a constant that ONNX holds only in float32, as in SELU, leaky ReLU and batch normalization."
    )
