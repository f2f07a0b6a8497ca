import re

import pytest
from support.needs import ROOT

from pocmeter.interfaces.modbus.registers import BLOCKS, LAYOUTS

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def anchors(page):
    titles = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", title).lower().replace(" ", "-") for title in titles}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_named_tools_exist(page):
    text = page.read_text()
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
        path = page.parent / target if target else page
        assert path.exists(), target
        assert not anchor or anchor in anchors(path), f"{target}#{anchor}"
    for path in re.findall(r"\b(?:tools|config|deploy|tests)/[\w/.-]+\.(?:py|sh|toml)", text):
        assert (ROOT / path).exists(), path


def test_the_pages_that_the_source_names_exist():
    folders = ("deploy", "drivers", "firmware", "native", "tools")
    sources = [path for name in folders for path in (ROOT / name).rglob("*")]
    kinds = (".py", ".sh", ".c", ".h", ".js", ".service")
    text = "".join(path.read_text() for path in sources if path.suffix in kinds)
    named = set(re.findall(r"docs/[\w-]+\.md", text))
    assert named
    assert [page for page in named if not (ROOT / page).exists()] == []


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text()
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme] == []


def test_the_register_map_leads_to_every_block_and_names_every_run():
    """Follows the page as a reader would, for the blocks that it folds too."""
    page = (ROOT / "docs/modbus-map.md").read_text()
    channels = re.search(r"in the order (.*?)\.", page)[1].split(", ")
    stride = int(re.search(r"channel lies\s+(\d+) higher", page)[1])
    blocks = {}
    for name, number in re.findall(r"`([\w.]+)` (?:at )?\*\*(\d+)\*\*", page):
        address = blocks[name] = int(number)
        if name.endswith(".L1"):
            blocks |= {f"{name[:-1]}{1 + k}": address + 200 * k for k in (1, 2)}
        if ".U1." in name:
            blocks |= {name.replace("U1", c): address + stride * k for k, c in enumerate(channels)}
    assert blocks == {place.name: place.address for _, place in BLOCKS}
    for layout in LAYOUTS:
        assert all(f"`{run.names[end]}`" in page for run in layout.fields for end in (0, -1))
