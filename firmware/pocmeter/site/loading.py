"""Reads a site file."""

import tomllib
from pathlib import Path

from pocmeter.site.model import Site


def parse_site(text: str, folder: Path | None = None) -> Site:
    return Site.model_validate(tomllib.loads(text))


def load_site(path: str | Path) -> Site:
    return parse_site(Path(path).read_text(encoding="utf-8"), Path(path).parent)
