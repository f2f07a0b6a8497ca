"""No client can tear a block, lock another out or use up the meter's descriptors."""

import contextlib
import itertools
import os
import select
import threading
import time

import pytest
from support.modbus import Client, serving
from support.served import StillMeter
from support.waiting import wait_until

from pocmeter.live.snapshot import Latest, Snapshot
from pocmeter.records.values import Interval, Values

READ = bytes.fromhex("00 01 00 00 00 06 01 03 00 00 00 78")


def descriptors():
    return len(os.listdir("/proc/self/fd"))


def test_a_block_is_never_torn_while_values_change():
    meter, done = StillMeter(), threading.Event()

    def publish():
        for number in itertools.takewhile(lambda _: not done.wait(0.0002), itertools.count(1)):
            values = Values.blank(Interval.WINDOW, ("U1",), 1)
            values.rows["magnitude"] = number
            meter.state = Snapshot(
                latest={Interval.WINDOW: Latest(values, number, time.monotonic())}
            )

    thread = threading.Thread(target=publish)
    thread.start()
    seen = set()
    try:
        wait_until(lambda: meter.state.latest)
        with serving(meter) as service, Client(service.address) as client:
            while len(seen) < 200:
                sequence, _, _, _, *magnitudes = client.read(10000, "IIHH51f")
                assert magnitudes == [sequence] * 51
                seen.add(sequence)
    finally:
        done.set()
        thread.join()


@pytest.mark.parametrize("sent", [b"", READ[:9]], ids=["idle", "half a request"])
def test_silent_connections_give_way_and_scada_keeps_its_own(sent):
    with serving(StillMeter(), max_clients=8) as service, contextlib.ExitStack() as stack:
        scada = stack.enter_context(Client(service.address))
        assert scada.read(0, "H") == (1,)
        before = descriptors()
        for _ in range(80):
            stack.enter_context(Client(service.address)).sendall(sent)
        assert stack.enter_context(Client(service.address)).read(0, "H") == (1,)
        assert scada.read(0, "H") == (1,)
        # The 81 new ones of this test, and the server's ends of at most 7 of them.
        wait_until(lambda: descriptors() <= before + 81 + 7)


def test_a_host_that_reconnects_without_closing_displaces_only_itself():
    with serving(StillMeter(), max_clients=8) as service, contextlib.ExitStack() as stack:
        scada = stack.enter_context(Client(service.address, "127.0.0.2"))
        assert scada.read(0, "H") == (1,)
        leaked = []
        for _ in range(40):
            leaked.append(stack.enter_context(Client(service.address)))
            assert leaked[-1].read(0, "H") == (1,)
        assert scada.read(0, "H") == (1,)
        assert all(client.is_closed() for client in leaked[:-7])


def test_a_client_that_never_reads_holds_up_nobody():
    with serving(StillMeter()) as service, Client(service.address) as deaf:
        deaf.setblocking(False)
        while select.select([], [deaf], [], 0)[1]:
            with contextlib.suppress(BlockingIOError):
                deaf.send(READ * 5000)
        with Client(service.address) as scada:
            assert scada.read(0, "H") == (1,)


@pytest.mark.parametrize("sent", [b"GET / HTTP/1.1\r\n\r\n", bytes(12), b"\0\0\0\0\xff\xff"])
def test_what_is_not_modbus_is_hung_up_on(sent):
    with serving(StillMeter()) as service, Client(service.address) as client:
        client.sendall(sent)
        assert client.is_closed()


def test_idle_connections_end_and_a_stopped_service_leaves_nothing_open():
    before = descriptors()
    with serving(StillMeter(), idle_timeout_s=0.05) as service, Client(service.address) as client:
        assert client.is_closed()
    with serving(StillMeter()) as service, Client(service.address) as client:
        assert client.read(0, "H") == (1,)
        service.stop()
        assert client.is_closed()
    assert descriptors() <= before
