"""Finds the `pinnbound` command, and calls it."""

import json
import os
import shutil
import subprocess
from collections.abc import Mapping, Sequence
from importlib import metadata
from pathlib import Path
from typing import Any

from ._errors import Error, Refusal

Json = dict[str, Any]

_NAME = "pinnbound.exe" if os.name == "nt" else "pinnbound"

# The exit statuses of docs/command-line.md.
_DONE = 0
_REFUSED = 2
_FELL_SHORT = 3


def binary() -> Path:
    """The one that `PINNBOUND_BIN` names, or else the one that came with this package, or else one on the PATH."""
    found = os.environ.get("PINNBOUND_BIN") or _installed() or shutil.which(_NAME)
    if not found:
        raise Error("The pinnbound command was not found. Install the wheel, or set PINNBOUND_BIN to its path.")
    return Path(found)


def _installed() -> str | None:
    try:
        files = metadata.files("pinnbound") or []
    except metadata.PackageNotFoundError:
        return None
    paths = (Path(file.locate()) for file in files if file.name == _NAME)
    return next((str(path.resolve()) for path in paths if path.is_file()), None)


def flags(options: Mapping[str, object]) -> list[str]:
    """Each value is joined to its flag, so that none can be taken for another flag."""
    return [f"--{name.replace('_', '-')}={_written(value)}" for name, value in options.items() if value is not None]


def _written(value: object) -> str:
    return ",".join(map(str, value)) if isinstance(value, list | tuple | range) else str(value)


def call(arguments: Sequence[str], problem: str = "") -> Json:
    """The command's JSON. The problem goes to its standard input."""
    if not isinstance(problem, str):
        raise TypeError("""The problem comes first, as text such as "u' = -u; u(0) = 1; t in [0, 2]".""")
    command = [str(binary()), *arguments, "--json"]
    done = subprocess.run(command, input=problem.encode(errors="replace"), capture_output=True, check=False)
    complaint = done.stderr.decode(errors="replace").strip() or f"pinnbound ended with status {done.returncode}."
    try:
        answer: Json = json.loads(done.stdout)
    except ValueError:
        raise Error(complaint) from None
    if done.returncode in (_DONE, _FELL_SHORT):
        return answer
    error = answer.get("error", {})
    if done.returncode == _REFUSED:
        fixes = tuple(fix["label"] for fix in error.get("fixes", []))
        raise Refusal(error["kind"], error["message"], (error["span"][0], error["span"][1]), problem, fixes)
    # In a report, `error` is a curve.
    raise Error(error.get("message", complaint) if isinstance(error, dict) else complaint)
