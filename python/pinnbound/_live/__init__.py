"""Models that live in a framework. Each framework is imported only once the user's model shows that it is loaded."""

from ._libraries import live_model
from ._model import LiveModel
from ._signature import order_of_inputs

__all__ = ["LiveModel", "live_model", "order_of_inputs"]
