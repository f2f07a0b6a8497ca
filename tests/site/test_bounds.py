"""Every value has bounds, whatever is accepted can be logged, and older files still open."""

import tempfile
from datetime import UTC, datetime, timedelta, timezone
from typing import get_args, get_origin

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from support.sites import SAMPLE, site_text

from pocmeter.interfaces.web.site_edit import check_change, edited
from pocmeter.log.campaign import open_campaign
from pocmeter.log.writer import LogWriter
from pocmeter.records.base import Note, to_us
from pocmeter.rules import site_warnings
from pocmeter.site import SiteError, load_site, parse_site, validate_site
from pocmeter.site.keys import all_keys, alternatives
from pocmeter.site.problems import out_of_bounds

KEYS = {key.path: key for key in all_keys()}


def places(annotation, example=None):
    """Each plain type within an annotation, with a function that puts a value in its place."""
    for kind in alternatives(annotation):
        if get_origin(kind) is dict:
            names, items = get_args(kind)
            name, item = next(iter(example.items()))
            yield from ((plain, lambda x, item=item: {x: item}) for plain, _ in places(names))
            yield from ((plain, lambda x, name=name: {name: x}) for plain, _ in places(items))
        elif get_origin(kind) is tuple:
            yield from ((plain, lambda x: [x]) for plain, _ in places(get_args(kind)[0]))
        elif kind in (int, float, str, datetime):
            yield kind, lambda x: x


def tables_with(path, value):
    """The sample site with one key set, and with the keys that its table requires."""
    while len(path) > 2:
        parent = KEYS[path[:-1]]
        required = [key for key in parent.children if key.field.is_required()]
        table = {key.name: (key.field.examples or [1])[0] for key in required} | {path[-1]: value}
        path, value = (
            parent.path,
            {tuple: [table], dict: {"I1": table}}.get(parent.container, table),
        )
    return SAMPLE | {path[0]: SAMPLE.get(path[0], {}) | {path[1]: value}}


PLACES = [
    (path, kind, put)
    for path, key in KEYS.items()
    for kind, put in places(key.field.annotation, (key.field.examples or [None])[0])
]


def is_refused_as_out_of_range(path, tables):
    problems = out_of_bounds(tables)
    if not problems:
        try:
            validate_site(tables)
        except SiteError as error:
            problems = error.problems
    ranges = ("must be at ", "must be more than", "must be less than", "no band is centred")
    return any(path[-1] in p.location and any(r in p.message for r in ranges) for p in problems)


def test_every_number_is_bounded_on_both_sides():
    numbers = [(path, put) for path, kind, put in PLACES if kind in (int, float)]
    assert len(numbers) > 150
    assert [
        (path, size)
        for path, put in numbers
        for size in (10**10, -(10**10))
        if not is_refused_as_out_of_range(path, tables_with(path, put(size)))
    ] == []


ZONES = st.sampled_from([None, UTC, timezone(timedelta(hours=-23, minutes=-59))])
EXTREMES = {
    int: st.integers() | st.sampled_from([2**63, 2**64 - 1, 2**64, -(2**63) - 1, 10**400]),
    float: st.floats() | st.integers(min_value=2**63) | st.sampled_from(["1e308", "1e-320"]),
    str: st.text(st.characters()) | st.sampled_from(["\ud800", "a\udfffb", "\0", "x" * 5000]),
    datetime: st.datetimes(timezones=ZONES),
}


@st.composite
def extreme_tables(draw):
    kind = draw(st.sampled_from(list(EXTREMES)))
    path, _, put = draw(st.sampled_from([place for place in PLACES if place[1] is kind]))
    return tables_with(path, put(draw(EXTREMES[kind])))


def logged_and_read_back(site, folder):
    with LogWriter(folder, site) as log:
        log.append(Note(to_us(datetime(2026, 3, 2, tzinfo=UTC)), "site"))
    return open_campaign(folder).site


@settings(max_examples=150, deadline=None, derandomize=True, database=None)
@given(extreme_tables())
@example(tables_with(("storage", "keep_days"), 10**20))
@example(tables_with(("assessment", "exclude", "start"), datetime.min))
@example(tables_with(("assessment", "exclude", "end"), datetime.max))
@example(tables_with(("web", "host_names"), ["\ud800"]))
@example(tables_with(("plan", "flicker_pst"), {"\ud800": 1}))
@example(tables_with(("wiring", "confirmed"), ["x" * 5_000_000]))
def test_whatever_is_accepted_can_be_logged_and_read_back(tables):
    try:
        site = validate_site(tables)
    except SiteError:
        return
    with tempfile.TemporaryDirectory() as folder:
        assert logged_and_read_back(site, folder) == site


@pytest.mark.parametrize(
    ("added", "message"),
    [
        ("[storage]\nkeep_days = 99999999999999999999", "keep_days: must be at most 36600"),
        ("[storage]\nkeep_days = 0x" + "f" * 5000, "too long"),
        ('[web]\nhost_names = ["\ud800"]', "broken character"),
    ],
    ids=["integer", "digits", "surrogate"],
)
def test_a_file_that_cannot_be_logged_is_refused_in_words(added, message):
    with pytest.raises(SiteError, match=message):
        parse_site(site_text() + added)


@pytest.mark.parametrize(
    ("table", "name", "value"),
    [
        ("storage", "keep_days", 999_999),
        ("storage", "keep_days", 2**63 - 1),
        ("assessment", "fail_factor", 1e99),
        ("assessment", "current_threshold_a", 1e-30),
        ("assessment", "exclude", [{"end": datetime(9999, 12, 31)}]),
        ("wiring", "confirmed", ["x" * 5000]),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_stored_value_out_of_bounds_opens_but_is_not_saved_anew(table, name, value, tmp_path):
    text = site_text(**{table: {name: value}})
    (tmp_path / "site.toml").write_text(text)
    site = load_site(tmp_path / "site.toml")
    assert logged_and_read_back(site, tmp_path / "data") == site
    (warning,) = site_warnings(site)
    assert warning.text().startswith(f"{table}.{name}")
    check_change(text, edited(text, {"site.name": "Other works"}), tmp_path)
    with pytest.raises(SiteError, match=name):
        check_change(site_text(), text, tmp_path)
