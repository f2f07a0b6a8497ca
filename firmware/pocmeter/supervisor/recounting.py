"""Rebuilds the campaign's totals from the log, while measuring goes on."""

import threading
from concurrent.futures import Future

from pocmeter.log.campaign import Campaign, campaign_in
from pocmeter.records.base import Record
from pocmeter.records.percentiles import DayPercentiles
from pocmeter.site import Site
from pocmeter.supervisor.console import warn
from pocmeter.supervisor.spool import Spool
from pocmeter.supervisor.tally import Tally, recount

#: Half an hour's. If the card takes longer, the recount starts again.
_MOST_HELD_RECORDS = 800


class Recount:
    """Covers all that was put in the spool before it. Later records are held, and added last."""

    def __init__(self, spool: Spool, site: Site, now_us: int) -> None:
        self._held: list[Record] = []
        self._tally: Tally | None = None
        self._done = threading.Event()
        opened = spool.call(lambda writer: campaign_in(writer.folder))
        # The thread starts only once the card has answered, so a dead card piles none up.
        opened.add_done_callback(
            lambda _: threading.Thread(
                target=self._run, args=(opened, site, now_us), name="recount", daemon=True
            ).start()
        )

    def _run(self, opened: Future[Campaign | None], site: Site, now_us: int) -> None:
        try:
            campaign = opened.result()
            self._tally = recount(campaign, site, now_us) if campaign else Tally(site)
        except Exception as error:
            warn(f"The live totals start from zero, because the log cannot be read: {error}")
            self._tally = Tally(site)
        finally:
            self._done.set()

    @property
    def overdue(self) -> bool:
        return len(self._held) > _MOST_HELD_RECORDS

    def hold(self, record: Record) -> None:
        self._held.append(record)

    def result(self, timeout_s: float = 0) -> tuple[Tally, list[DayPercentiles]] | None:
        """The totals, and the days that the held records finished. None until they are ready."""
        if not self._done.wait(timeout_s) or self._tally is None:
            return None
        return self._tally, [day for record in self._held for day in self._tally.add(record)]
