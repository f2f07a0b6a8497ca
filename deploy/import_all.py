"""Part of the installer's trial: fails if a module of the meter, or its library, is broken."""

import importlib
import pkgutil

import pocmeter

OPTIONAL_LIBRARIES = {"pyarrow"}

for module in pkgutil.walk_packages(pocmeter.__path__, "pocmeter."):
    try:
        if not module.name.endswith("__main__"):
            importlib.import_module(module.name)
    except ModuleNotFoundError as error:
        if error.name not in OPTIONAL_LIBRARIES:
            raise
