"""The access point's script, with stand-ins for every program that touches the network."""

import configparser
import subprocess

import pytest
from support.needs import ROOT, program

# Each `sleep` lets a minute pass, and ends the run after the last.
STAND_INS = {
    "nmcli": """case $2 in
        GENERAL.STATE) [ ! -e "late-$(cat minute)" ] || echo "20 (unavailable)" ;;
        up) [ ! -e "late-$(cat minute)" ] && touch sending ;;
        down) rm -f sending ;;
        esac""",
    "iw": """case $3 in
        info) [ ! -e sending ] || echo "type AP" ;;
        station) [ ! -e "phone-$(cat minute)" ] || echo Station ;;
        esac""",
    "nft": """case $1 in -f) cat >rules ;; delete) rm rules ;; list) [ -e rules ] ;; esac""",
    "rfkill": "",
    "dnsmasq": "",
    "sleep": """read -r minute <minute
        [ ! -e sending ] || echo "$minute" >>on
        [ ! -e sending ] || [ -e rules ] || echo "$minute" >>unguarded
        minute=$((minute + 1))
        echo $minute >minute && echo "$((minute * 60)).5 0" >proc/uptime
        [ ! -e "press-$minute" ] || touch run/pocmeter/pressed
        [ ! -e "flush-$minute" ] || rm rules
        [ $minute -lt 20 ]""",
}
SETTINGS = {
    "NAME": "pocmeter-k7mq",
    "KEY": "w3hx9rtb2cne6gua",
    "COUNTRY": "AT",
    "INTERFACE": "wlan0",
    "ADDRESS": "10.213.87.1",
    "POCMETER_OPTIONS": "--modbus 0.0.0.0:502 --web 0.0.0.0:8080",
}


def minutes_on(root, minutes, *events):
    for folder in ("bin", "proc", "run/pocmeter", "run/pocmeter-access-point"):
        (root / folder).mkdir(parents=True)
    for name, body in STAND_INS.items():
        (root / "bin" / name).write_text(f'#!/bin/sh\necho {name} "$@" >>calls\n{body}\n')
        (root / "bin" / name).chmod(0o755)
    # The PATH holds nothing else, so no real network tool can be reached.
    for name in ("cat", "install", "mkdir", "mv", "rm", "touch"):
        (root / "bin" / name).symlink_to(program(name))
    (root / "minute").write_text("0\n")
    (root / "proc/uptime").write_text("0.5 0\n")
    for event in events:
        (root / event).touch()
    environment = SETTINGS | {"MINUTES": str(minutes), "PATH": str(root / "bin")}
    words = [ROOT / "deploy/access-point.sh", "watch", root]
    result = subprocess.run(words, cwd=root, env=environment, capture_output=True, timeout=60)
    assert (result.stderr, (root / "unguarded").exists()) == (b"", False)
    return list(map(int, (root / "on").read_text().split()))


@pytest.mark.parametrize(
    ("minutes", "events", "expected"),
    [
        (3, ["press-10", "flush-1"], [0, 1, 2, 10, 11, 12]),
        (3, ["phone-2", "phone-3", "phone-4"], [0, 1, 2, 3, 4, 5]),
        (0, [], list(range(20))),
        (0, ["late-0", "late-1"], list(range(2, 20))),
    ],
)
def test_it_is_on_after_a_boot_or_a_press_and_while_in_use(tmp_path, minutes, events, expected):
    assert minutes_on(tmp_path, minutes, *events) == expected
    for trace in ("rules", "run/pocmeter-access-point/network"):
        assert (tmp_path / trace).exists() == (minutes == 0)


def test_the_country_and_the_firewall_come_first_and_no_other_link_is_touched(tmp_path):
    minutes_on(tmp_path, 0)
    calls = (tmp_path / "calls").read_text()
    assert calls.index("nft -f") < calls.index("iw reg set AT") < calls.index("connection up")
    rules = [x.strip() for x in (tmp_path / "rules").read_text().splitlines()]
    verdicts = [rule for rule in rules if rule.endswith(("accept", "drop"))]
    assert all('ifname "wlan0"' in rule for rule in verdicts)
    assert [rule.split()[-2] for rule in verdicts if "dport" in rule] == ["67", "8080"]
    (file,) = tmp_path.rglob("*.nmconnection")
    profile = configparser.ConfigParser()
    profile.read(file)
    assert (profile["ipv4"]["method"], profile["wifi-security"]["proto"]) == ("manual", "rsn")
    assert file.stat().st_mode & 0o777 == 0o600
