"""Proves how wrong a neural network's solution of a differential equation can be.

    result = pinnbound.certify("u' = -u; u(0) = 1; t in [0, 2]", model)
    result.proven, result.error_at_most, result.error_at_least

The proofs are made by the `pinnbound` command, which comes with this package.
"""

from ._commands import certify, run, verify
from ._errors import AssumedWiringWarning, Error, ExportError, ModelMismatch, Refusal
from ._result import Bound, Result

__all__ = [
    "AssumedWiringWarning",
    "Bound",
    "Error",
    "ExportError",
    "ModelMismatch",
    "Refusal",
    "Result",
    "certify",
    "run",
    "verify",
]
