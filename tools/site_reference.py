"""Rewrites the key reference in docs/site-file.md from the site file's models."""

import argparse
import sys
import textwrap
from collections.abc import Iterator
from pathlib import Path

from pocmeter.site.keys import SiteKey, all_keys, keys_of
from pocmeter.site.template import described, purpose, toml_value

PAGE = Path(__file__).resolve().parents[1] / "docs" / "site-file.md"
MARK = "<!-- tools/site_reference.py writes everything below this line. -->\n"


def named(key: SiteKey) -> str:
    if key.field.is_required():
        return f"`{key.name}` (required)"
    if key.default in (None, "", [], {}) or key.children:
        return f"`{key.name}`"
    return f"`{key.name}` ({toml_value(key.default)})"


def section(table: SiteKey) -> Iterator[str]:
    yield f"### `{table.heading}`"
    yield purpose(table)
    yield "\n".join(f"- {named(key)}: {described(key)}" for key in table.children)
    # Parts that have the same keys share one paragraph.
    parts: dict[str, list[str]] = {}
    for key in all_keys(table.children):
        if key.children:
            parts.setdefault(", ".join(map(named, key.children)), []).append(f"`{key.name}`")
    for keys, names in parts.items():
        yield textwrap.fill(f"Within {' and '.join(dict.fromkeys(names))}: {keys}.", 100)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--check", action="store_true", help="only tell whether it is current")
    page = PAGE.read_text(encoding="utf-8")
    paragraphs = [f"\n{paragraph}\n" for table in keys_of() for paragraph in section(table)]
    current = page.partition(MARK)[0] + MARK + "".join(paragraphs)
    if not parser.parse_args().check:
        PAGE.write_text(current, encoding="utf-8")
    elif page != current:
        sys.exit("docs/site-file.md is out of date; run tools/site_reference.py")


if __name__ == "__main__":
    main()
