"""Maturin's build backend, after installing the wasm32 target that the page inside the binary needs."""

import os
import subprocess
from typing import Any

import maturin
from maturin import build_sdist, get_requires_for_build_wheel, prepare_metadata_for_build_wheel

__all__ = ["build_sdist", "build_wheel", "get_requires_for_build_wheel", "prepare_metadata_for_build_wheel"]

os.environ["MATURIN_NO_MISSING_BUILD_BACKEND_WARNING"] = "1"


def build_wheel(
    wheel_directory: str, config_settings: dict[str, Any] | None = None, metadata_directory: str | None = None
) -> str:
    if os.environ.get("PINNBOUND_PAGE") != "none":
        subprocess.run(["cargo", "xtask", "setup"], check=True)
    return str(maturin.build_wheel(wheel_directory, config_settings, metadata_directory))
