# TEMPORARY: the whole file
# ruff: noqa: F401
from pocmeter.evaluate.emission.result import PowerUse
from pocmeter.evaluate.ledger import TimeStretch as Stretch
from pocmeter.evaluate.no_current import CurrentlessSpan
from pocmeter.evaluate.parameters import ParameterChange
from pocmeter.evaluate.vocabulary import Coverage
