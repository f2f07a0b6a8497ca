"""Lost samples restart the scan and never reach the meter; real events do reach it."""

import pytest
from support.slips import EVENTS, Plant

#: Far above the fake's noise, and below the error of a signal that is one scan early.
TRUE_WITHIN_V = 0.01


@pytest.mark.parametrize(
    ("layout", "load_v", "board", "lengths"),
    [
        ("7 inputs", 1, 0, [1, 2, 3, 4, 5, 6, 8, 252, 253, 1753]),
        ("7 inputs", 0, 0, [1, 6, 84, 9000]),
        ("6 inputs", 1, 0, [2, 4, 50, 502]),
        ("two boards", 1, 1, [1, 3, 470]),
        ("two boards", 0, 0, [1, 2]),
        ("two boards", 0, 1, [256]),
    ],
)
def test_a_loss_ends_the_scan_at_the_slip(hats, fake_clock, layout, load_v, board, lengths):
    for samples in lengths:
        with Plant(hats, fake_clock, layout, load_v) as plant:
            plant.settle(0.5)
            slip_s = fake_clock.elapsed_s()
            plant.boards[board].lost_samples = samples
            plant.run(3, until_fault=True)
            last_s, worst_v = plant.compare()
            assert len(plant.faults) == 1, samples
            assert slip_s - 0.15 < last_s <= slip_s, samples
            assert worst_v < TRUE_WITHIN_V, samples


@pytest.mark.parametrize(("layout", "load_v"), [("7 inputs", 1), ("two boards, 3 + 3", 0)])
def test_real_events_pass_whole(hats, fake_clock, layout, load_v):
    for name, event in EVENTS.items():
        with Plant(hats, fake_clock, layout, load_v, sample_rate_hz=8000) as plant:
            plant.settle(0.5)
            plant.happen(event)
            plant.run(0.7)
            last_s, worst_v = plant.compare()
            assert (plant.faults, worst_v < TRUE_WITHIN_V) == ([], True), name
            assert last_s > fake_clock.elapsed_s() - 0.3, name


@pytest.mark.parametrize("ppm", [-400, 400])
def test_a_poor_crystal_and_a_passing_delay_are_no_loss(hats, fake_clock, ppm):
    with Plant(hats, fake_clock, "7 inputs", 1, ppm=ppm, sample_rate_hz=4000) as plant:
        plant.settle(20)
        plant.boards[0].delay_s = 0.05
        plant.run(1.5)
        plant.boards[0].delay_s = 0
        plant.run(2)
        assert plant.faults == []
        assert plant.compare()[0] > fake_clock.elapsed_s() - 0.2


def test_a_machine_whose_delay_wanders_is_not_restarted_for_ever(hats, fake_clock):
    with Plant(hats, fake_clock, "7 inputs", 1, sample_rate_hz=2000) as plant:
        for _ in range(7):
            plant.boards[0].delay_s = 0
            plant.run(0.5)
            plant.boards[0].delay_s = 0.0018
            plant.run(3)
        assert len(plant.faults) == 4


def test_many_losses_do_not_blind_the_clock(hats, fake_clock):
    with Plant(hats, fake_clock, "two boards", 0, sample_rate_hz=2000) as plant:
        for _ in range(10):
            plant.run(0.5)
            plant.boards[1].lost_samples = 4 * 6  # 3 ms, on idle currents
            plant.run(2.5)
        assert len(plant.faults) == 10
