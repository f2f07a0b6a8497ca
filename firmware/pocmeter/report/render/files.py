"""Writes a document's three files so that a reader or a power cut never meets half of one."""

import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pocmeter.evaluate.document.blocks import Document
from pocmeter.records.plain import jsonable
from pocmeter.report.render.html import render_html
from pocmeter.report.render.pdf import render_pdf
from pocmeter_drivers.durable import sync_path


def write_files(
    document: Document,
    data: Mapping[str, Any],
    folder: Path,
    stem: str,
    beside: Mapping[str, bytes] | None = None,
) -> list[Path]:
    """`stem`.pdf, .html and .json. Earlier ones stay until all three new ones are on the disk.

    `beside` holds further files by name, which are in place before these three.
    """
    contents = {
        folder / f"{stem}.pdf": render_pdf(document),
        folder / f"{stem}.html": render_html(document),
        folder / f"{stem}.json": json_text(data).encode(),
    }
    files = list(contents)
    contents = {folder / name: content for name, content in (beside or {}).items()} | contents
    folder.mkdir(parents=True, exist_ok=True)
    drafts = {path: path.with_name(f".{path.name}.{os.getpid()}.part") for path in contents}
    try:
        for path, content in contents.items():
            drafts[path].write_bytes(content)
            sync_path(drafts[path])
        for path in contents:
            drafts[path].replace(path)
        sync_path(folder)
    finally:
        for path in drafts.values():
            path.unlink(missing_ok=True)
    return files


def json_text(data: Mapping[str, Any]) -> str:
    """NaN becomes null. A report's data is plain already, and is spared that slow conversion."""
    try:
        return json.dumps(data, allow_nan=False) + "\n"
    except (TypeError, ValueError):
        return json.dumps(jsonable(data), allow_nan=False) + "\n"
