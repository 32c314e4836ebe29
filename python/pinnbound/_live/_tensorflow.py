"""TensorFlow, and its exporter."""

from collections.abc import Sequence
from typing import Any

import tensorflow as tf

from ._framework import Array, Exporter, Framework, Function


class TensorFlow(Framework):
    name = "tensorflow"

    def __init__(self, dtype: str) -> None:
        self._dtype = dtype

    def tensor(self, values: Array) -> Any:
        return tf.constant(values, dtype=self._dtype)

    def is_tensor(self, value: object) -> bool:
        return bool(tf.is_tensor(value))

    def side_by_side(self, tensors: Sequence[Any], rows: int) -> Any:
        return tf.concat([tf.reshape(tensor, (rows, -1)) for tensor in tensors], axis=1)

    def exporters(self) -> Sequence[Exporter]:
        return [_by_tf2onnx]


def _by_tf2onnx(function: Function, sample: Any) -> bytes:
    from onnx.numpy_helper import from_array
    from tf2onnx.convert import from_function

    signature = [tf.TensorSpec(sample.shape, sample.dtype)]
    traced = tf.function(function, autograph=False)
    model, _ = from_function(traced, input_signature=signature)
    # tf2onnx makes an input of each plain tensor that the function reads, such as the mean in Keras's Normalization.
    inputs = {port.name for port in model.graph.input}
    for value, placeholder in traced.get_concrete_function(*signature).graph.captures:
        if placeholder.name in inputs:
            model.graph.initializer.append(from_array(value.numpy(), placeholder.name))
    return bytes(model.SerializeToString())
