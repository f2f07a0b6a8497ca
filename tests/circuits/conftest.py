"""Makes the benchmark in tools/circuits importable."""

import sys

from support.needs import ROOT

sys.path.append(str(ROOT))
