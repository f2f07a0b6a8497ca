"""What setup.cfg cannot say: two source roots, the C core and the compiled catalogues."""

import sys
from pathlib import Path

from babel.messages.mofile import write_mo
from babel.messages.pofile import read_po
from setuptools import find_packages, setup

for source in Path("firmware/pocmeter/i18n").glob("*.po"):
    with source.open("rb") as written, source.with_suffix(".mo").open("wb") as compiled:
        write_mo(compiled, read_po(written))

setup(
    packages=find_packages("firmware") + find_packages("drivers"),
    package_dir={"pocmeter": "firmware/pocmeter", "pocmeter_drivers": "drivers/pocmeter_drivers"},
    cffi_modules=["native/build.py:builder"],
    # Microsoft's compiler, the default on Windows, lacks the vector types of the core.
    options={"build_ext": {"compiler": "mingw32"}} if sys.platform == "win32" else {},
)
