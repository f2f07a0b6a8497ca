# TEMPORARY: the whole file
from typing import Any

Context = Any
