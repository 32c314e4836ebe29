"""JAX, and its exporter."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
from jax.extend.core import Jaxpr, Literal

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
    with jax.disable_jit():
        traced = jax.make_jaxpr(function)(sample)
    return _by_jax2onnx(partial(_replay, traced), sample)


def _replay(traced: Any, points: jax.Array) -> Any:
    """Does the traced operations one by one, so that matrix products can be put in their usual form."""
    jaxpr = traced.jaxpr
    values = dict(zip([*jaxpr.constvars, *jaxpr.invars], [*traced.consts, points], strict=True))

    def read(operand: Any) -> Any:
        return operand.val if isinstance(operand, Literal) else values[operand]

    for equation in jaxpr.eqns:
        names = [operand for operand in equation.invars if not isinstance(operand, Literal)]
        if _contracts_rows(equation):
            left, right = map(read, equation.invars)
            (_, of_right), stacks = equation.params["dimension_numbers"]
            results = [jax.lax.dot_general(left.T, right, (((1,), of_right), stacks))]
        else:
            alone = Jaxpr(
                [], names, equation.outvars, [equation], equation.effects, jaxpr.debug_info.with_unknown_names()
            )
            results = jax.core.eval_jaxpr(alone, [], *map(read, names))
        values.update(zip(equation.outvars, results, strict=True))
    return read(jaxpr.outvars[0])


def _contracts_rows(equation: Any) -> bool:
    """`vmap` writes such products for a function of separate variables, and jax2onnx 0.17 leaves out their transpose."""
    if equation.primitive.name != "dot_general" or equation.invars[0].aval.ndim != 2:
        return False
    (of_left, _), (stacked, _) = equation.params["dimension_numbers"]
    return tuple(of_left) == (0,) and not stacked
