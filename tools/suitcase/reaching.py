"""A phone on the access point, and a laptop on a direct cable. Both are inside the guest."""

import re
import shlex

import numpy as np
from PIL import Image
from tools.suitcase.images import run
from tools.suitcase.machine import require
from tools.suitcase.suitcase import Suitcase

_PHONE = "ip netns exec phone"
_SETTINGS = "/etc/pocmeter/access-point"
_WIRED = "10.0.2.15"
#: Prints the address that answers an mDNS query for suitcase.local.
_ASK_BY_NAME = r"""
import socket
link = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
link.settimeout(5)
link.sendto(b"\0\1\0\0\0\1" + bytes(6) + b"\x08suitcase\x05local\0\0\1\0\1", ("224.0.0.251", 5353))
print(socket.inet_ntoa(link.recv(512)[-4:]))
"""


def access_point(case: Suitcase) -> str:
    case.start()
    case.until("the access point", lambda: _is_sending(case))
    restarts = case.shell("systemctl show --value -p NRestarts pocmeter-access-point")
    require(restarts == "0", "the access point did not start at its first try")
    require("country CH" in case.shell("iw reg get"), "the country is not set")
    code = case.until("a QR code on the display", lambda: _scan(case))
    fields = dict(field.split(":", 1) for field in code.removeprefix("WIFI:").split(";") if field)

    # The same timer, with one minute in place of the default.
    case.shell(f"grep -x MINUTES=30 {_SETTINGS} && sed -i s/MINUTES=30/MINUTES=1/ {_SETTINGS}")
    case.shell("systemctl restart pocmeter-access-point")
    restarted_s = case.uptime_s()
    meter = _join(case, fields["S"], fields["P"])
    require("Virtual works" in _get_status(case, meter), "the phone does not get the page")
    require(not _connects(case, meter, 502), "the phone reaches Modbus")
    case.shell(f"{_PHONE} ip route add {_WIRED} via {meter}")
    require(not _connects(case, _WIRED, 8080), "the phone reaches the wired side")
    require(case.shell("sysctl -n net.ipv4.ip_forward") == "0", "the meter forwards")
    require(case.modbus(6, "3") == 1, "Modbus on the cable is disturbed")

    case.until("the minute's end", lambda: case.uptime_s() > restarted_s + 75)
    require(_connects(case, meter, 8080), "it went off while in use")
    case.shell(f"kill $(cat /run/phone.pid); {_PHONE} ip address flush wlan1")
    case.until("the unused access point to go off", lambda: not _is_sending(case))
    case.until_logged(case.now_us())
    case.press(0.3)
    case.until("the access point after a press", lambda: _is_sending(case))
    case.until_status("the press's report", lambda status: status["report"]["state"] == "done")
    return "joined by the display's QR code; only the page; off when unused, and on at a press"


def _is_sending(case: Suitcase) -> bool:
    return "type AP" in case.shell("sleep 2; iw dev wlan0 info")


def _scan(case: Suitcase) -> str:
    pages = np.frombuffer(case.frame(), np.uint8).reshape(8, 1, 128)
    pixels = np.unpackbits(pages, axis=1, bitorder="little").reshape(64, 128)
    photo = case.folder / "display.png"
    Image.fromarray(255 * np.pad(pixels, 8).repeat(4, 0).repeat(4, 1)).save(photo)
    try:
        text = run("zbarimg", "--quiet", "--raw", "--nodbus", photo).strip()
    except RuntimeError:  # another screen has its turn
        return ""
    return text if text.startswith("WIFI:") else ""


def _join(case: Suitcase, name: str, key: str) -> str:
    """Joins with WPA2 and asks for an address. Returns the meter's."""
    network = f'network={{\nssid="{name}"\npsk="{key}"\nproto=RSN\npairwise=CCMP\n}}'
    case.shell(f"echo {shlex.quote(network)} >/run/phone.conf")
    case.shell(f"{_PHONE} wpa_supplicant -B -i wlan1 -c /run/phone.conf -P /run/phone.pid")
    ask = f"{_PHONE} busybox udhcpc -i wlan1 -f -q -n -s /bin/true"
    lease = case.until(
        "an address for the phone",
        lambda: re.search(r"lease of (\S+) obtained from ([\d.]+)", case.shell(ask, may_fail=True)),
        180,
    )
    case.shell(f"{_PHONE} ip address add {lease[1]}/24 dev wlan1")
    return lease[2]


def _connects(case: Suitcase, address: str, port: int) -> bool:
    probe = f"{_PHONE} timeout 8 bash -c ': </dev/tcp/{address}/{port}' && echo connected"
    return case.shell(probe, may_fail=True).endswith("connected")


def _get_status(case: Suitcase, address: str, name: str = "") -> str:
    wget = f"{_PHONE} timeout 60 busybox wget -q -O - --header 'Host: {name or address}:8080'"
    return case.shell(f"{wget} http://{address}:8080/api/status")


def direct_cable(case: Suitcase) -> str:
    case.start()
    # The port that leads to the host has such an address too, and would draw all replies.
    case.until(
        "eth0's link-local address", lambda: "169.254." in case.shell("ip address show eth0")
    )
    case.shell("ip link set eth2 netns phone")
    case.shell(f"{_PHONE} sh -c 'ip link set eth2 up; ip address add 169.254.0.9/16 dev eth2'")
    case.shell(f"{_PHONE} ip route add 224.0.0.251 dev eth2")
    ask = f"{_PHONE} python3 -c {shlex.quote(_ASK_BY_NAME)} 2>/dev/null"
    address = case.until("an answer by name", lambda: case.shell(ask, may_fail=True), 120)
    require("Virtual works" in _get_status(case, address, "suitcase.local"), "no page by name")
    case.wait_for_recording()
    return f"without DHCP, suitcase.local is {address} and serves the page, on a second port"
