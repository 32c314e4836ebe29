"""JAX, and its exporter."""

from collections.abc import Sequence

import jax
import jax.numpy as jnp

from ._framework import Array, Exporter, Framework, Function


class Jax(Framework):
    name = "jax"

    def tensor(self, values: Array) -> jax.Array:
        # This is float32 unless the user has enabled 64 bits.
        return jnp.asarray(values)

    def is_tensor(self, value: object) -> bool:
        return isinstance(value, jax.Array)

    def side_by_side(self, tensors: Sequence[jax.Array], rows: int) -> jax.Array:
        return jnp.concatenate([jnp.reshape(tensor, (rows, -1)) for tensor in tensors], axis=1)

    def exporters(self) -> Sequence[Exporter]:
        return [_by_jax2onnx, _by_primitives]


def _by_jax2onnx(function: Function, sample: jax.Array) -> bytes:
    from jax2onnx import to_onnx

    graph = to_onnx(function, [sample.shape], enable_double_precision=sample.dtype == jnp.float64)
    return bytes(graph.SerializeToString())


def _by_primitives(function: Function, sample: jax.Array) -> bytes:
    """jax2onnx replaces JAX's functions while it traces, and some of its stand-ins fail under `vmap`."""
    traced = jax.make_jaxpr(function)(sample)
    return _by_jax2onnx(lambda points: jax.core.eval_jaxpr(traced.jaxpr, traced.consts, points)[0], sample)
