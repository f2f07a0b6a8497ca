"""Outside things that a test needs. Without them it skips, except in CI, where it fails."""

import os
import shutil
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]


def lacking(reason):
    if os.environ.get("CI"):
        pytest.fail(reason)
    pytest.skip(reason)


def program(name):
    return shutil.which(name) or lacking(f"{name} is not installed")


def recording(relative):
    path = ROOT.parent / "shared" / "recordings" / relative
    return path if path.exists() else lacking(f"the third-party recording {relative} is absent")
