from pocmeter.supervisor.totals import Tally, recount  # noqa: F401  # TEMPORARY
