from pocmeter.evaluate.no_current import *  # noqa: F403  # TEMPORARY: the whole file
