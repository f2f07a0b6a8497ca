"""`fleet pull`: fetches the days that have changed from all meters at once."""

import asyncio
import ssl
import tempfile
import time
import zipfile
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from datetime import date
from itertools import groupby
from pathlib import Path
from typing import Any, TypeVar
from urllib.parse import quote

import aiohttp
from pydantic import BaseModel, ValidationError

from pocmeter.fleet.assess.task import fault_of
from pocmeter.fleet.meters import ListedMeter, MeterState, forget_unlisted, read_meter, write_meter
from pocmeter.fleet.store.adding import add_campaign, add_summaries, reviews_during
from pocmeter.fleet.store.files import Store
from pocmeter.fleet.store.point import Point, digest_of, read_point
from pocmeter.interfaces.web.extract import EXTRACT_MEMBER
from pocmeter.log.campaign import Campaign, open_campaign
from pocmeter.measure.calendar import local_date, local_span
from pocmeter.site import Site
from pocmeter_drivers.errors import DeviceError

T = TypeVar("T")

#: Each needs a socket and a file, and a process may often open only 1024.
_METERS_AT_ONCE = 400
#: Merging holds a month of values in memory.
_MERGES_AT_ONCE = 2
_DAYS_PER_REQUEST = 16
#: Twice what that many days take with all their 3-s values.
_MOST_BYTES = 2_500_000_000
_LONGEST_REQUEST_S = 3600
#: Once days are decided, a doubt about the wiring may matter, and ask for their values again.
_MOST_ROUNDS = 3


class _ListedCampaign(BaseModel):
    id: str
    name: str | None = None
    bytes: int
    recording: bool = False
    fault: str | None = None


class _CampaignListing(BaseModel):
    campaigns: list[_ListedCampaign]


class _ListedDay(BaseModel):
    day: date
    bytes: int


class _DayListing(BaseModel):
    days: list[_ListedDay]
    parameter_hash: str


class _ExtractFacts(BaseModel):
    start_us: int | None
    site: Site
    has_3s_values: bool | None = None


@dataclass
class PullOutcome:
    url: str
    days: int = 0
    bytes: int = 0
    fault: str | None = None


def pull(store: Store, meters: Sequence[ListedMeter], timeout_s: float) -> list[PullOutcome]:
    """A meter that is silent for `timeout_s` is given up. What it has sent until then stays."""

    async def from_all(merging: ThreadPoolExecutor) -> list[PullOutcome]:
        turns = asyncio.Semaphore(_METERS_AT_ONCE)

        async def from_one(meter: ListedMeter) -> PullOutcome:
            async with turns:
                return await _MeterPull(store, meter, merging).run(timeout_s)

        return await asyncio.gather(*map(from_one, meters))

    forget_unlisted(store, {meter.url.rstrip("/") for meter in meters})
    with ThreadPoolExecutor(_MERGES_AT_ONCE) as merging:
        return asyncio.run(from_all(merging))


class _MeterPull:
    def __init__(self, store: Store, meter: ListedMeter, merging: ThreadPoolExecutor) -> None:
        self._store, self._meter, self._merging = store, meter, merging
        self._url = meter.url.rstrip("/")
        self._outcome = PullOutcome(self._url)

    async def run(self, timeout_s: float) -> PullOutcome:
        state, outcome = await asyncio.to_thread(read_meter, self._store, self._url), self._outcome
        try:
            async with self._session(timeout_s) as session:
                await self._fetch_changes(session, state)
        except TimeoutError:
            outcome.fault = f"It did not answer within {timeout_s:g} s."
        except aiohttp.ClientError as error:
            outcome.fault = f"The connection failed: {error}"
        except ValidationError:
            outcome.fault = "It does not answer as a pocmeter of this version. Check the address."
        except Exception as error:
            outcome.fault = fault_of(error)
        state.fault = outcome.fault
        state.pulled_us = state.pulled_us if outcome.fault else time.time_ns() // 1000
        state.points = [self._meter.id] if self._meter.id else state.points or [self._url]
        await asyncio.to_thread(write_meter, self._store, state)
        return outcome

    def _session(self, timeout_s: float) -> aiohttp.ClientSession:
        certificate = self._meter.certificate
        return aiohttp.ClientSession(
            headers={"Authorization": f"Bearer {self._meter.token}"},
            timeout=aiohttp.ClientTimeout(_LONGEST_REQUEST_S, timeout_s, timeout_s),
            connector=aiohttp.TCPConnector(
                ssl=ssl.create_default_context(cafile=certificate) if certificate else True,
                force_close=True,
            ),
        )

    async def _fetch_changes(self, session: aiohttp.ClientSession, state: MeterState) -> None:
        listing = _CampaignListing.model_validate_json(await self._json(session, "campaigns"))
        known = set(state.days)
        listed: list[str] = []
        for campaign in reversed([one for one in listing.campaigns if one.bytes]):
            if campaign.fault:
                self._outcome.fault = campaign.fault
                continue
            route = f"campaigns/{quote(campaign.id, safe='')}"
            held = _DayListing.model_validate_json(await self._json(session, f"{route}/days"))
            days = {
                digest_of([self._meter.id, held.parameter_hash, str(one.day), one.bytes]): one.day
                for one in held.days
            }
            listed += days
            fetched = []
            for keys in _unknown_stretches(list(days), known):
                asked = [days[key] for key in keys]
                if point_id := await self._fetch(session, route, asked, self._merge):
                    state.unfinished[campaign.id] = point_id
                    state.points = [point_id] if campaign is listing.campaigns[0] else state.points
                state.days += keys
                fetched += asked
                self._outcome.days += len(keys)
            if campaign.id in state.unfinished:
                await self._complete(session, route, campaign, [*days.values()], fetched, state)
        state.days = listed

    async def _complete(
        self,
        session: aiohttp.ClientSession,
        route: str,
        campaign: _ListedCampaign,
        days: list[date],
        fetched: list[date],
        state: MeterState,
    ) -> None:
        """Fetches the 3-s values of the days whose percentiles do not give the report's verdict."""
        point_id, asked = state.unfinished[campaign.id], {*state.asked_in_vain.get(campaign.id, ())}
        # The meter does not send the 3-s values of the day that it is still recording.
        days, new_days = (days[:-1], fetched) if campaign.recording else (days, days)

        def summarise(log: Campaign, _: _ExtractFacts) -> None:
            add_summaries(self._store, point_id, log)

        for round_ in range(_MOST_ROUNDS + 1):
            looking = self._merging.submit(_lacking, self._store, point_id, days, new_days)
            lacking = await asyncio.wrap_future(looking)
            wanted = {day for key, day in lacking.items() if key not in asked}
            if not wanted or round_ == _MOST_ROUNDS:
                break
            for stretch in _unknown_stretches(days, {*days} - wanted):
                await self._fetch(session, route, stretch, summarise, values="3s")
            asked |= lacking.keys()
        state.asked_in_vain[campaign.id] = sorted(asked & lacking.keys())
        del state.unfinished[campaign.id]

    async def _json(self, session: aiohttp.ClientSession, route: str) -> bytes:
        async with session.get(f"{self._url}/api/{route}", allow_redirects=False) as response:
            await _check(response)
            return await response.read()

    async def _fetch(
        self,
        session: aiohttp.ClientSession,
        route: str,
        stretch: list[date],
        use: Callable[[Campaign, _ExtractFacts], T],
        **more: str,
    ) -> T | None:
        """Returns what `use` makes of these days, unless they have no value yet."""
        url = f"{self._url}/api/{route}/extract"
        days = {"first": str(stretch[0]), "last": str(stretch[-1]), **more}
        with tempfile.TemporaryDirectory(prefix="pocmeter-") as folder:
            path = Path(folder, "extract.zip")
            async with session.get(url, params=days, allow_redirects=False) as response:
                await _check(response)
                with path.open("wb") as file:
                    async for chunk in response.content.iter_any():
                        self._outcome.bytes += file.write(chunk)
                        if file.tell() > _MOST_BYTES:
                            raise DeviceError("It sends far more than its days can hold.")
            return await asyncio.wrap_future(self._merging.submit(_opened, path, use))

    def _merge(self, campaign: Campaign, facts: _ExtractFacts) -> str:
        fields: dict[str, Any] = self._meter.model_dump(include=set(Point.model_fields))
        point = Point(**fields | {"id": self._meter.id or facts.site.site.name})
        add_campaign(
            self._store,
            point,
            campaign,
            facts.site,
            began_us=facts.start_us,
            permanent=True,
            has_3s_values=facts.has_3s_values,
        )
        return point.id


def _opened(path: Path, use: Callable[[Campaign, _ExtractFacts], T]) -> T | None:
    with zipfile.ZipFile(path) as archive:
        if sum(member.file_size for member in archive.infolist()) > _MOST_BYTES:
            raise DeviceError("It sends far more than its days can hold.")
        facts = _ExtractFacts.model_validate_json(archive.read(EXTRACT_MEMBER))
        archive.extractall(path.parent / "days")
    campaign = open_campaign(path.parent / "days")
    return None if campaign.start_us is None else use(campaign, facts)


def _lacking(store: Store, point_id: str, days: list[date], new: list[date]) -> dict[str, date]:
    """The summaries that these days lack, by a digest of each.

    An estimated impedance changes with every day. Only the `new` days are ranked under it.
    """
    state, found = read_point(store, point_id), dict[str, date]()
    if not days or not any(run.has_days and run.has_3s_values is not False for run in state.runs):
        return {}
    span_us = local_span(days[0], state.zone).start_us, local_span(days[-1], state.zone).end_us
    for review in reviews_during(store, state, span_us):
        review.keep_cache()
        allowed = {*(new if review.site.supply.use_estimate else days)} & {*days}
        for start_us, keys in review.lacking.items():
            if (day := local_date(start_us, state.zone)) in allowed:
                found |= {digest_of([start_us, key]): day for key in keys}
    return found


async def _check(response: aiohttp.ClientResponse) -> None:
    if response.status == 401:
        raise DeviceError("It refuses the token. Issue a new one, or update the meter's pocmeter.")
    if response.status != 200:
        said = (await response.content.read(300)).decode(errors="replace")
        raise DeviceError(f"It answers with status {response.status}: {' '.join(said.split())}")


def _unknown_stretches(keys: list[T], known: set[T]) -> Iterator[list[T]]:
    for is_known, alike in groupby(keys, known.__contains__):
        stretch = [] if is_known else list(alike)
        for first in range(0, len(stretch), _DAYS_PER_REQUEST):
            yield stretch[first : first + _DAYS_PER_REQUEST]
