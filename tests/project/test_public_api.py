import re
import subprocess
import sys

from support.needs import ROOT

import pocmeter

#: Released names. This list may only grow.
RELEASED = """SLOT Campaign Capture DayPercentiles DeviceError Event Flag Frequency FrontEnd
InputError Interval Meter Note Record Site Values load_site open_campaign parse_site write_report"""


def test_every_released_name_is_there_and_documented():
    page = (ROOT / "docs/python.md").read_text()
    assert set(RELEASED.split()) <= set(pocmeter.__all__)
    for name in pocmeter.__all__:
        assert getattr(pocmeter, name) is not None
        assert re.search(rf"`{name}\b", page)


def test_the_example_prints_what_its_page_says():
    example = re.search(r"```python\n(.*?)```", (ROOT / "docs/python.md").read_text(), re.DOTALL)
    printed = subprocess.check_output([sys.executable, "-c", example[1]], cwd=ROOT, text=True)
    assert printed == "3s 20.0\n" * 3
