"""The MCC driver, unchanged, against the fake library."""

import numpy as np
import pytest
from support.suitcase import level, tones

from pocmeter_drivers.adc import mcc
from pocmeter_drivers.errors import DeviceBusy, DeviceError, InputError

pytestmark = pytest.mark.usefixtures("fake_clock")
TWO_BOARDS = {"current_board": 1, "current_range_v": 1, "sample_rate_hz": 25000}


def ramp(times_s):
    """Tells a sample's time: 100 V of U1 a second, round and round."""
    return times_s % 9


def take(blocks, clock, seconds):
    until_s, taken = clock.elapsed_s() + seconds, []
    while clock.elapsed_s() < until_s:
        taken.append(next(blocks))
    return taken


def joined(blocks):
    return np.concatenate([block.samples for block in blocks])


def losses(blocks):
    return [str(block.loss_reason) for block in blocks if block.lost != 0]


def assert_breaks_are_reported(blocks, rate=12500):
    last_s = None
    for block in (block for block in blocks if len(block.samples)):
        times_s = block.samples[:, 0] / 100
        if last_s is not None and block.lost == 0:
            times_s = np.r_[last_s, times_s]
        steps_s = (np.diff(times_s) + 4.5) % 9 - 4.5
        assert np.all(np.abs(steps_s - 1 / rate) < 0.001)
        last_s = times_s[-1]


@pytest.fixture
def board(hats):
    hats.signals[0, 0] = ramp
    return hats.plug_in()


@pytest.mark.parametrize(("device", "lsb_v"), [("mcc128", 20 / 65536), ("mcc118", 20 / 4096)])
def test_each_input_reaches_its_channel_scaled(hats, open_fake_adc, fake_clock, device, lsb_v):
    hats.plug_in(model=int(device[3:]))
    hats.signals = {(0, number): level(number + 1) for number in range(7)}
    channels = {"I2": {"inverted": True}, "IN": {"scale_per_v": 5, "offset_v": 0.5}}
    source = open_fake_adc(device=device, current_scale_a_per_v=10, channels=channels)
    samples = joined(take(source.blocks(), fake_clock, 0.3))
    assert source.info.channels == ("U1", "U2", "U3", "I1", "I2", "I3", "IN")
    assert samples.dtype == np.float32
    assert np.abs(samples - [100, 300, 500, 20, -40, 60, 32.5]).max() < 100 * lsb_v
    assert source.info.front_end.clip_level["I2"] == pytest.approx(99)


@pytest.mark.parametrize(("wanted", "actual"), [(10240, 10236.724), (12000, 12003.001)])
def test_the_rate_is_the_boards_not_the_wanted_one(
    board, open_fake_adc, fake_clock, wanted, actual
):
    source = open_fake_adc(sample_rate_hz=wanted)
    assert source.info.sample_rate == pytest.approx(actual, abs=0.001)
    assert len(joined(take(source.blocks(), fake_clock, 10))) / actual == pytest.approx(
        10, abs=0.07
    )


def test_skew_follows_the_place_in_the_scan_not_the_inputs_number(board, open_fake_adc):
    source = open_fake_adc(channels={"I1": {"input": 7}, "U2": {"connected": False}})
    expected = {"U1": 0, "I2": 1, "U3": 2, "I3": 3, "IN": 4, "I1": 5}
    assert source.info.front_end.skew_s == pytest.approx(
        {name: place * 9.8e-6 for name, place in expected.items()}
    )


def test_the_ring_is_small_and_still_bridges_a_pause(board, open_fake_adc, fake_clock):
    blocks = open_fake_adc().blocks()
    before = take(blocks, fake_clock, 0.5)
    fake_clock.sleep(7.5)
    after = take(blocks, fake_clock, 0.5)
    assert board.ring_scans * 7 * 8 < 6e6
    assert losses(before + after) == []
    assert_breaks_are_reported(before + after)
    # Blocks from the backlog carry the time of their samples, not that of the read.
    for block in after:
        assert block.taken_s % 9 == pytest.approx(block.samples[-1, 0] / 100, abs=0.012)


def test_partial_reads_lose_nothing(board, open_fake_adc, fake_clock):
    board.partial_reads = 25
    blocks = take(open_fake_adc().blocks(), fake_clock, 2)
    assert board.partial_reads == 0
    assert losses(blocks) == []
    assert_breaks_are_reported(blocks)


def test_a_hardware_overrun_keeps_what_is_in_the_ring(board, open_fake_adc, fake_clock):
    blocks = open_fake_adc().blocks()
    taken = take(blocks, fake_clock, 1)
    fake_clock.sleep(3)
    board.overruns = True
    taken += take(blocks, fake_clock, 1)
    assert [reason[:16] for reason in losses(taken)] == ["Hardware overrun"]
    assert len(joined(taken)) / 12500 == pytest.approx(5, abs=0.15)
    assert_breaks_are_reported(taken)


def test_a_buffer_overrun_discards_the_overwritten_ring(board, open_fake_adc, fake_clock):
    blocks = open_fake_adc().blocks()
    taken = take(blocks, fake_clock, 1)
    fake_clock.sleep(10)
    taken += take(blocks, fake_clock, 1)
    assert [reason[:14] for reason in losses(taken)] == ["Buffer overrun"]
    assert len(joined(taken)) / 12500 == pytest.approx(2, abs=0.15)
    assert_breaks_are_reported(taken)


def test_a_silent_stall_is_restarted_without_reopening(board, open_fake_adc, fake_clock):
    blocks = open_fake_adc().blocks()
    taken = take(blocks, fake_clock, 1)
    board.stalls = True
    taken += take(blocks, fake_clock, 3)
    assert [reason[:10] for reason in losses(taken)] == ["No samples"]
    assert (board.starts, board.opened) == (2, 1)


def test_a_board_that_hung_before_the_meter_started_is_reset(board, open_fake_adc, fake_clock):
    board.hangs = True
    assert len(joined(take(open_fake_adc().blocks(), fake_clock, 0.3)))


def test_a_board_that_answers_but_will_not_scan_is_reset(hats, open_fake_adc, fake_clock):
    board = hats.plug_in(model=118)
    board.refuses_scans = True
    assert len(joined(take(open_fake_adc(device="mcc118").blocks(), fake_clock, 8)))
    assert (board.resets, board.opens) == (1, 1)


def test_a_hung_board_is_reset_once_restarts_have_failed(board, open_fake_adc, fake_clock):
    blocks = open_fake_adc().blocks()
    taken = take(blocks, fake_clock, 1)
    board.hangs = True
    taken += take(blocks, fake_clock, 12)
    assert (board.resets, board.opens, len(losses(taken))) == (1, 1, 1)
    assert len(taken[-1].samples)
    assert_breaks_are_reported(taken)


def test_a_dead_board_gives_only_empty_blocks_that_say_why_until_it_is_back(
    board, open_fake_adc, fake_clock
):
    blocks = open_fake_adc().blocks()
    take(blocks, fake_clock, 1)
    board.hangs, board.forced_open_result = True, -3
    dead = take(blocks, fake_clock, 120)[1:]
    assert len(joined(dead)) == 0
    assert "does not answer" in str(dead[-1].loss_reason)
    assert len(dead) > 500
    board.forced_open_result = 0
    assert len(take(blocks, fake_clock, 11)[-1].samples)


def test_faults_far_apart_never_escalate(board, open_fake_adc, fake_clock, monkeypatch):
    monkeypatch.setattr(mcc, "_POLL_S", 1)
    blocks = open_fake_adc(sample_rate_hz=2000).blocks()
    for _ in range(4):
        take(blocks, fake_clock, 65)
        board.overruns = True
    take(blocks, fake_clock, 5)
    assert (board.starts, board.opened) == (5, 1)


def test_closing_ends_the_blocks_and_frees_the_board(board, open_fake_adc, fake_clock):
    source = open_fake_adc()
    blocks = source.blocks()
    take(blocks, fake_clock, 0.2)
    with pytest.raises(DeviceBusy, match="systemctl stop pocmeter"):
        open_fake_adc()
    source.close()
    assert list(blocks) == []
    assert board.opens == 0
    assert losses(take(open_fake_adc().blocks(), fake_clock, 0.2)) == []


def test_two_boards_sample_each_pair_at_the_same_instant(hats, open_fake_adc, fake_clock):
    voltages, currents = hats.plug_in(0), hats.plug_in(1)
    voltages.clock_error_ppm, currents.clock_error_ppm = 60, -60
    hats.signals = dict.fromkeys([(0, 1), (1, 1)], tones((49, 0.5, 0)))
    source = open_fake_adc(**TWO_BOARDS)
    blocks = source.blocks()
    taken = take(blocks, fake_clock, 1)
    currents.overruns = True
    taken += take(blocks, fake_clock, 1)
    samples = joined(taken)
    assert (source.info.sample_rate, voltages.range, currents.range) == (25000, 0, 3)
    assert len(losses(taken)) == 1
    assert samples[:, 1].std() == pytest.approx(50, rel=0.001)
    assert np.abs(samples[:, 1] - samples[:, 4]).max() < 0.02


def test_two_boards_that_fall_out_of_step_are_restarted(hats, open_fake_adc, fake_clock):
    hats.plug_in(0)
    currents = hats.plug_in(1)
    blocks = open_fake_adc(**TWO_BOARDS).blocks()
    take(blocks, fake_clock, 0.5)
    currents.lost_samples = 6000
    assert "out of step" in losses(take(blocks, fake_clock, 3))[0]


def test_two_boards_without_the_clock_wire_give_no_samples(hats, open_fake_adc, fake_clock):
    hats.plug_in(0)
    hats.plug_in(1).clock_is_joined = False
    taken = take(open_fake_adc(**TWO_BOARDS).blocks(), fake_clock, 5)
    assert len(joined(taken)) == 0
    assert "pair of MCC 128" in str(taken[-1].loss_reason)


@pytest.mark.parametrize(
    ("device", "fields", "words"),
    [
        ("mcc128", {"firmware": 0x0100}, "firmware 1.00.*1.01 or later"),
        ("mcc118", {"model": 118, "firmware": 0x0102}, "firmware 1.02.*1.03 or later"),
        ("mcc128", {"model": 0}, "does not answer"),
        ("mcc118", {}, "another kind of board"),
        ("mcc128", {"forced_open_result": -6}, "do_spi"),
    ],
)
def test_a_board_that_cannot_be_used_says_how_to_mend_it(
    board, open_fake_adc, device, fields, words
):
    for name, value in fields.items():
        setattr(board, name, value)
    with pytest.raises(DeviceError, match=words):
        open_fake_adc(device=device)
    assert board.opens == 0


def test_a_missing_library_is_explained(open_fake_adc, tmp_path):
    with pytest.raises(DeviceError, match="Install the MCC library"):
        open_fake_adc(library=str(tmp_path / "absent.so"))
    with pytest.raises(DeviceError, match="does not know the MCC 128"):
        open_fake_adc(library="libm.so.6")


def test_assumed_scales_and_missing_calibration_are_pointed_out(board, open_fake_adc):
    board.has_eeprom = False
    first, second = open_fake_adc(voltage_scale_v_per_v=100).info.remarks
    assert "current_scale_a_per_v" in first
    assert "daqhats_read_eeproms" in second


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"sample_rate_hz": 12800, "channels": {"UN": {}}}, "at most 12500"),
        ({"channels": {"I3": {"input": 0}}}, "U1 and I3 are both on input 0"),
        ({"differential": True}, "inputs 0 to 3"),
        ({"channels": {"U12": {}}}, "does not fit this site's wiring"),
        ({"current_range_v": 1}, "a board has one range"),
        ({"device": "mcc118", "voltage_range_v": 5, "current_range_v": 5}, "only the mcc128"),
        ({"channels": {"U1": {"bare_rogowski": True}}}, "is for currents"),
        ({"channels": {"I1": {"response": [{"hz": 250}, {"hz": 50}]}}}, "rising hz"),
    ],
)
def test_impossible_settings_are_refused(board, open_fake_adc, keys, words):
    with pytest.raises(InputError, match=words):
        open_fake_adc(**keys)
