from pocmeter.evaluate.uncertainty import *  # noqa: F403  # TEMPORARY: the whole file
