"""Rewrites the key reference in docs/site-file.md from the site file's models."""

import argparse
import sys
from collections.abc import Iterator
from pathlib import Path

from pocmeter.site.keys import SiteKey, keys_of
from pocmeter.site.template import described, purpose, toml_value

PAGE = Path(__file__).resolve().parents[1] / "docs" / "site-file.md"
MARK = "<!-- tools/site_reference.py writes everything below this line. -->\n"


def row(key: SiteKey) -> str:
    has_default = key.default not in (None, "", [], {}) and not key.children
    default = f"`{toml_value(key.default)}`" if has_default else ""
    meaning = described(key).replace("|", "\\|")
    if key.field.examples and not has_default:
        meaning += f" Example: `{toml_value(key.field.examples[0])}`."
    return f"| `{key.name}` | {'required' if key.field.is_required() else default} | {meaning} |"


def section(table: SiteKey) -> Iterator[str]:
    if table.table:
        yield from ("", f"#### `{table.heading}`")
    else:
        yield from ("", f"### `{table.heading}`", "", purpose(table))
    yield from ("", "| Key | Default | Meaning |", "|---|---|---|", *map(row, table.children))
    for key in table.children:
        if key.children and not isinstance((key.field.examples or [None])[0], dict):
            yield from section(key)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--check", action="store_true", help="only tell whether it is current")
    page = PAGE.read_text(encoding="utf-8")
    lines = [line for table in keys_of() for line in section(table)]
    current = page.partition(MARK)[0] + MARK + "\n".join(lines) + "\n"
    if not parser.parse_args().check:
        PAGE.write_text(current, encoding="utf-8")
    elif page != current:
        sys.exit("docs/site-file.md is out of date; run tools/site_reference.py")


if __name__ == "__main__":
    main()
