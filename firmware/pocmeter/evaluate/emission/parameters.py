from pocmeter.evaluate.parameters import *  # noqa: F403  # TEMPORARY: the whole file
