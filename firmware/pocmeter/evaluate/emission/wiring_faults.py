from pocmeter.evaluate.wiring_faults import *  # noqa: F403  # TEMPORARY: the whole file
