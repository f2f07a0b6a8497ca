"""Part of the installer's trial: fails if a module of the meter, or its library, is broken."""

import importlib
import pkgutil

import pocmeter

#: Those of the extras, which a meter does without.
OPTIONAL_LIBRARIES = {"distributed", "duckdb", "pyarrow"}

for module in pkgutil.walk_packages(pocmeter.__path__, "pocmeter."):
    try:
        if not module.name.endswith("__main__"):
            importlib.import_module(module.name)
    except ModuleNotFoundError as error:
        if str(error.name).split(".")[0] not in OPTIONAL_LIBRARIES:
            raise
