"""What a model's own signature says of the order of its inputs."""

import inspect
from collections.abc import Sequence
from typing import Any

_POSITIONAL = (inspect.Parameter.POSITIONAL_ONLY, inspect.Parameter.POSITIONAL_OR_KEYWORD)


def order_of_inputs(models: Sequence[Any], variables: Sequence[str]) -> Sequence[str]:
    """The variables as the models' parameters name them, as in `forward(self, t, x)`, or else as they stand."""
    orders = {_required_parameters(model) for model in models}
    named = [order for order in orders if sorted(order) == sorted(variables)]
    return named[0] if len(named) == len(orders) == 1 else variables


def _required_parameters(model: Any) -> tuple[str, ...]:
    try:
        parameters = inspect.signature(getattr(model, "forward", model)).parameters.values()
    except (TypeError, ValueError):
        # Compiled functions may have no signature.
        return ()
    return tuple(own.name for own in parameters if own.kind in _POSITIONAL and own.default is own.empty)
