from pocmeter.evaluate.ledger import *  # noqa: F403  # TEMPORARY: the whole file
