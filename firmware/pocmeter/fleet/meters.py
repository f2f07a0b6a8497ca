"""The list of meters to pull from, and what the store remembers of each."""

import contextlib
import tomllib
from collections import Counter
from pathlib import Path

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from pocmeter.fleet.store.files import Store
from pocmeter.fleet.store.point import digest_of
from pocmeter.site.spelling import standard_toml
from pocmeter.text import decode_text
from pocmeter_drivers.errors import InputError

METERS_FILE = "meters.toml"
_EXAMPLE = 'Each meter needs [[meter]], url = "http://HOST:PORT" and token = "…".'


class ListedMeter(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, str_strip_whitespace=True)

    url: str = Field(pattern=r"^https?://[^\s/@]+(/\S*)?$")
    token: str = Field(pattern=r"^[!-~]+$", repr=False)
    #: The PEM file that vouches for the meter, if no public authority does.
    certificate: str | None = None
    id: str | None = Field(None, min_length=1)
    name: str | None = None
    transformer: str | None = None
    substation: str | None = None
    latitude: float | None = Field(None, ge=-90, le=90)
    longitude: float | None = Field(None, ge=-180, le=180)


class _MeterList(BaseModel):
    model_config = ConfigDict(extra="forbid")

    meter: list[ListedMeter] = Field(min_length=1)


class MeterState(BaseModel):
    url: str
    #: The point that it measures at present, or its address while that is unknown.
    points: list[str] = []
    #: A digest for each of its day files that the store has.
    days: list[str] = []
    #: By campaign: the point that may still need some of its 3-s values.
    unfinished: dict[str, str] = {}
    #: By campaign: the digests of the summaries for which it could not give the 3-s values.
    asked_in_vain: dict[str, list[str]] = {}
    #: When it last answered in full, and why it has not since.
    pulled_us: int | None = None
    fault: str | None = None


def listed_meters(store: Store, path: Path | None) -> list[ListedMeter]:
    """From `path`, or else from the store's own list."""
    name = path or f"{store}/{METERS_FILE}"
    content = (path.read_bytes() if path.is_file() else None) if path else store.read(METERS_FILE)
    if content is None:
        raise InputError(f"There is no list of meters in {name}. Write one. {_EXAMPLE}")
    try:
        meters = _MeterList.model_validate(tomllib.loads(standard_toml(decode_text(content)))).meter
    except ValidationError as error:
        fault = error.errors()[0]
        place = " ".join(str(p + 1) if isinstance(p, int) else p for p in fault["loc"])
        raise InputError(f"{name}: {place}: {fault['msg']}. {_EXAMPLE}") from None
    except ValueError as error:
        raise InputError(f"{name} is not TOML: {error}. {_EXAMPLE}") from None
    url, count = Counter(meter.url.rstrip("/") for meter in meters).most_common(1)[0]
    if count > 1:
        raise InputError(f"{name} lists {url} twice. List each meter once.")
    return meters


def _file(url: str) -> str:
    return f"meters/{digest_of(url)}.json"


def _state_in(store: Store, file: str) -> MeterState | None:
    """A damaged one costs only a longer pull."""
    with contextlib.suppress(ValidationError):
        return MeterState.model_validate_json(store.read(file) or b"")
    return None


def read_meter(store: Store, url: str) -> MeterState:
    return _state_in(store, _file(url)) or MeterState(url=url)


def write_meter(store: Store, state: MeterState) -> None:
    with store.locked(f"meter={digest_of(state.url)}"):
        store.write(_file(state.url), state.model_dump_json().encode())


def forget_unlisted(store: Store, urls: set[str]) -> None:
    """An address that never answered may have been mistyped, and must not stay a silent point."""
    for state in meter_states(store):
        if state.url not in urls and state.pulled_us is None and not state.days:
            store.delete(_file(state.url))


def meter_states(store: Store) -> list[MeterState]:
    """The one that answered last comes last."""
    states = (_state_in(store, f"meters/{name}.json") for name in store.names("meters", ".json"))
    return sorted(filter(None, states), key=lambda state: state.pulled_us or 0)
