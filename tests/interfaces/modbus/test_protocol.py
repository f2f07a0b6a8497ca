"""Requests and answers as literal bytes, over TCP and over a pseudo-terminal."""

import os
import select
import tty
from importlib.metadata import version

import pytest
from support.modbus import Client, serving
from support.served import StillMeter
from support.sites import make_site
from support.waiting import wait_until

from pocmeter.interfaces.modbus.server import ModbusService
from pocmeter.site import SiteError
from pocmeter.site.modbus import Modbus
from pocmeter_drivers.errors import DeviceError

TRIGGER = "00 01 00 00 00 06 01 06 00 78 00 01"


@pytest.fixture(scope="module")
def client():
    with serving(StillMeter()) as service, Client(service.address) as connection:
        yield connection


@pytest.mark.parametrize(
    ("request_pdu", "answer_pdu"),
    [
        ("01 03 00 00 00 06", "01 03 0c 00 01 00 00 44 9a 52 00 12 34 56 78"),
        ("01 04 00 00 00 06", "01 04 0c 00 01 00 00 44 9a 52 00 12 34 56 78"),
        ("01 04 00 03 00 01", "01 04 02 52 00"),  # half a float
        ("ff 04 00 00 00 01", "ff 04 02 00 01"),
        ("01 04 4a 38 00 02", "01 04 04 7f c0 00 00"),  # 19000 without data
        ("01 04 03 e8 00 02", "01 04 04 ff ff ff ff"),  # a sequence without data
        ("01 04 00 77 00 02", "01 04 04 ff ff 00 00"),  # a spare register, then the next block
        ("02 04 00 00 00 01", "02 84 0b"),
        ("01 04 03 84 00 01", "01 84 02"),  # a hole
        ("01 04 4a b1 00 02", "01 84 02"),  # past 19121
        ("01 04 ff ff 00 7d", "01 84 02"),
        ("01 04 00 00 00 7e", "01 84 03"),
        ("01 04 00 00 00 00", "01 84 03"),
        ("01 04 00", "01 84 03"),
        ("01 2b", "01 ab 03"),
        ("01 01 00 00 00 01", "01 81 01"),
        ("01 08 00 04 00 00", "01 88 01"),  # listen-only mode
        ("01 63", "01 e3 01"),
        ("01 06 00 78 00 01", "01 86 01"),  # read-only by default
    ],
)
def test_answers(client, request_pdu, answer_pdu):
    def framed(pdu):
        return f"ab cd 00 00 00 {len(pdu.split()):02x} {pdu}"

    assert client.exchange(framed(request_pdu)) == framed(answer_pdu)


def test_function_43_identifies_the_device(client):
    answer = bytes.fromhex(client.exchange("00 01 00 00 00 05 01 2b 0e 01 00"))
    revision = version("pocmeter").encode()
    objects = b"\x00\x08pocmeter\x01\x08pocmeter\x02" + bytes([len(revision)]) + revision
    assert answer[6:] == bytes.fromhex("01 2b 0e 01 83 00 00 03") + objects


def test_requests_may_come_in_pieces_and_several_at_once(client):
    stream = b"".join(bytes.fromhex(f"00 {n:02x} 00 00 00 06 01 03 00 00 00 01") for n in range(50))
    for byte in stream[:17]:
        client.sendall(bytes([byte]))
    client.sendall(stream[17:])
    answers = [client.frame().hex(" ") for _ in range(50)]
    assert answers == [f"00 {n:02x} 00 00 00 05 01 03 02 00 01" for n in range(50)]


def test_word_order_and_unit_are_settings():
    with serving(StillMeter(), word_order="low_first", unit=9) as s, Client(s.address) as client:
        answer = client.exchange("00 01 00 00 00 06 09 03 00 00 00 06")
    assert answer[18:] == "09 03 0c 00 01 00 01 52 00 44 9a 56 78 12 34"


def test_only_listed_addresses_start_a_report():
    meter = StillMeter()
    with serving(meter, write_from=["127.0.0.4/30"]) as service:
        with Client(service.address) as stranger:
            assert stranger.exchange(TRIGGER).endswith("01 86 01")
        with Client(service.address, "127.0.0.5") as scada:
            assert scada.exchange("00 01 00 00 00 06 01 06 00 78 00 02").endswith("01 86 03")
            assert scada.exchange("00 01 00 00 00 06 01 06 00 79 00 01").endswith("01 86 02")
            assert meter.report_origins == []
            assert scada.exchange(TRIGGER) == TRIGGER
            several = scada.exchange("00 01 00 00 00 09 01 10 00 78 00 01 02 00 01")
            assert several == "00 01 00 00 00 06 01 10 00 78 00 01"
    assert meter.report_origins == ["modbus 127.0.0.5"] * 2


def test_it_listens_on_loopback_unless_told_otherwise():
    assert ModbusService(StillMeter(), make_site().modbus).address == ("127.0.0.1", 5020)
    assert ModbusService(StillMeter(), Modbus(), "off").address is None


@pytest.mark.parametrize(
    "keys", [{"listen": "502"}, {"listen": "a:99999"}, {"write_from": ["scada"]}]
)
def test_bad_addresses_are_refused_with_the_right_form(keys):
    with pytest.raises(SiteError, match=r"HOST:PORT|not an IP address"):
        make_site(modbus=keys)


def test_a_port_in_use_is_a_clear_error():
    with serving(StillMeter()) as first, pytest.raises(DeviceError, match=r"in use.*--modbus"):
        ModbusService(StillMeter(), Modbus(), f"127.0.0.1:{first.address[1]}").start()


def with_crc(frame_hex):
    """Serial Line V1.02, 6.2.2."""
    frame, crc = bytes.fromhex(frame_hex), 0xFFFF
    for byte in frame:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ 0xA001 * (crc & 1)
    return frame + crc.to_bytes(2, "little")


class Line:
    """The master's end of a pseudo-terminal, whose other end has a name that can be unplugged."""

    def __init__(self, path):
        self.path = path
        self.master, self.slave = os.openpty()
        tty.setraw(self.slave)
        path.symlink_to(os.ttyname(self.slave))

    def ask(self, request, length):
        os.write(self.master, request)
        answer = b""
        while len(answer) < length and select.select([self.master], [], [], 60)[0]:
            answer += os.read(self.master, 256)
        return answer

    def unplug(self):
        self.path.unlink()
        os.close(self.master)
        os.close(self.slave)


def rtu(meter, path, **settings):
    return serving(meter, listen="off", serial_port=str(path), serial_parity="none", **settings)


def test_rtu_answers_its_own_unit_alone_on_a_shared_line(tmp_path):
    meter, line = StillMeter(), Line(tmp_path / "port")
    with rtu(meter, line.path):
        wait_until(lambda: "modbus" in meter.alarms)
        first = line.ask(bytes.fromhex("01 03 00 00 00 01 84 0a"), 7)
        assert first == bytes.fromhex("01 03 02 00 01 79 84")
        assert line.ask(with_crc("01 01 00 00 00 01"), 5) == with_crc("01 81 01")
        assert line.ask(with_crc("01 06 00 78 00 01"), 5) == with_crc("01 86 01")
        for other in (
            with_crc("02 03 00 00 00 02"),
            with_crc("02 03 04 01 10 01 03"),
            with_crc("00 06 00 78 00 01"),
            bytes.fromhex("01 03 00 00 00 01 84 0b"),
            b"\xff\x01\x10",
        ):
            os.write(line.master, other)
        assert line.ask(with_crc("01 04 00 02 00 02"), 9) == with_crc("01 04 04 44 9a 52 00")
    line.unplug()
    assert meter.report_origins == []


def test_rtu_raises_an_alarm_while_its_port_is_gone_and_comes_back(tmp_path):
    meter, path, trigger = StillMeter(), tmp_path / "port", with_crc("01 06 00 78 00 01")
    with rtu(meter, path, write_from=["serial"]):
        for _ in range(2):
            assert str(path) in wait_until(lambda: meter.alarms.get("modbus")).text()
            line = Line(path)
            wait_until(lambda: meter.alarms["modbus"] is None)
            assert line.ask(trigger, 8) == trigger
            line.unplug()
    assert meter.report_origins == ["modbus serial"] * 2
