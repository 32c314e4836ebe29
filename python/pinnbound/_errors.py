"""What can be raised, or warned of."""


class Error(Exception):
    """The base of pinnbound's errors. By itself: the input was accepted, and something else went wrong."""


class Refusal(Error, ValueError):
    """The problem, a setting or the network was not accepted.

    `span` is the place in `problem`, as a slice's two ends, and is `(0, 0)` where no one place is to blame.
    `fixes` names edits that would each answer the message.
    """

    def __init__(
        self, kind: str, message: str, span: tuple[int, int] = (0, 0), problem: str = "", fixes: tuple[str, ...] = ()
    ) -> None:
        super().__init__(kind, message, span, problem, fixes)
        self.kind = kind
        self.message = message
        self.span = span
        self.problem = problem
        self.fixes = fixes

    def __str__(self) -> str:
        return "\n".join([self.message, *self._underlined(), *(f"  try: {fix}" for fix in self.fixes)])

    def _underlined(self) -> list[str]:
        start, end = self.span
        if end == 0 or not self.problem:
            return []
        line_start = self.problem.rfind("\n", 0, start) + 1
        line = self.problem[line_start:].split("\n")[0].replace("\t", " ").rstrip("\r")
        column = start - line_start
        width = max(1, min(end - start, len(line) - column))
        return [f"  {line}", "  " + " " * column + "^" * width]


class ExportError(Error):
    """The model could not be called, or its framework could not write it as an ONNX graph."""


class ModelMismatch(Error):
    """The model's own values are not those of the function that was proven, so the proof is not about it."""


class AssumedWiringWarning(UserWarning):
    """A safetensors file does not record its wiring, and there was no model to compare the assumed one with."""
