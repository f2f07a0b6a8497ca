"""What setup.cfg cannot say: two source roots and the C core."""

from setuptools import find_packages, setup

setup(
    packages=find_packages("firmware") + find_packages("drivers"),
    package_dir={"pocmeter": "firmware/pocmeter", "pocmeter_drivers": "drivers/pocmeter_drivers"},
    cffi_modules=["native/build.py:builder"],
)
