"""The guest under qemu: its power, its shell and its USB ports."""

import contextlib
import functools
import json
import random
import socket
import subprocess
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from tools.suitcase.images import cached, run

T = TypeVar("T")
#: Generous, since an emulated guest on a busy host is slow.
PATIENCE_S = 600
_QEMU = ["nice", "-n", "5", "qemu-system-x86_64", "-machine", "q35,sata=off,smbus=off,i8042=off"]
_QEMU += ["-smp", "1", "-m", "1024", "-nodefaults", "-display", "none", "-no-reboot"]
#: A busy host can hold the guest up for longer than the hardware watchdog's 14 s.
_KVM = ["-accel", "kvm", "-cpu", "host", "-action", "watchdog=none"]
_EMULATED = ["-accel", "tcg", "-cpu", "Nehalem"]
#: While the guest works, its clock counts instructions. In real time, measuring alone would take
#: most of an emulated processor.
_COUNTING = [*_EMULATED, "-icount", "shift=0"]
#: An idle guest jumps to its next timer. It also does so while it waits for the card, and that can
#: trip the hardware watchdog.
_SKIPPING = [*_EMULATED, "-icount", "shift=0,sleep=off", "-action", "watchdog=none"]
#: Most of these leave out what takes an emulated processor long, and does not concern the meter.
_KERNEL_OPTIONS = (
    "console=ttyS0 quiet mitigations=off cryptomgr.notests init_on_alloc=0 audit=0 apparmor=0 "
    "selinux=0 norandmaps net.ifnames=0 tsc=reliable no_timer_check systemd.show_status=0 "
    "rodata=off transparent_hugepage=never initcall_blacklist=trace_eval_init,init_kprobe_trace"
)
_NETWORK_UNITS = (
    "phone pocmeter-access-point pocmeter-direct-cable NetworkManager avahi-daemon wpa_supplicant"
)
_WITHOUT_EXTRAS = "modprobe.blacklist=mac80211_hwsim " + " ".join(
    f"systemd.mask={name}.service" for name in _NETWORK_UNITS.split()
)
#: USB, and two more network ports with a cable between them.
_EXTRAS = [
    ("-device", "qemu-xhci"),
    ("-netdev", "hubport,id=eth1,hubid=1"),
    ("-netdev", "hubport,id=eth2,hubid=1"),
    ("-device", "virtio-net-pci,netdev=eth1,romfile="),
    ("-device", "virtio-net-pci,netdev=eth2,romfile="),
]


class Failure(Exception):
    pass


def require(condition: object, message: str) -> None:
    if not condition:
        raise Failure(message)


@functools.cache
def has_kvm(card: Path) -> bool:
    """Whether a kernel boots under KVM. Some nested hosts offer it, and then hang."""

    def probe(folder: Path) -> None:
        command = [*_QEMU, *_KVM, "-kernel", str(card / "vmlinux"), "-append", "panic=-1"]
        with contextlib.suppress(subprocess.SubprocessError):
            subprocess.run(command, capture_output=True, timeout=10, check=True)
            (folder / "works").touch()

    return (cached("kvm", [Path("/proc/sys/kernel/random/boot_id")], probe) / "works").exists()


def _free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as server:
        return int(server.getsockname()[1])


class Machine:
    """Writes go to `folder`/card.qcow2, so that `base` stays as it is."""

    def __init__(self, card: Path, base: Path, kit: Path, folder: Path) -> None:
        self.folder = folder
        self.web_port, self.modbus_port = _free_port(), _free_port()
        #: Without USB, the radios, the direct cable and NetworkManager, the next boot is quicker.
        self.has_extras = True
        self.clock_s = time.time()
        #: Chooses the moments of power cuts.
        self.chance = random.Random()
        self._card, self._kit = card, kit
        self._process: subprocess.Popen[bytes] | None = None
        self._links = contextlib.ExitStack()
        folder.mkdir(parents=True, exist_ok=True)
        kind = "raw" if base.suffix == ".img" else "qcow2"
        run("qemu-img", "create", "-f", "qcow2", "-b", base, "-F", kind, folder / "card.qcow2")

    @property
    def is_on(self) -> bool:
        return self._process is not None and self._process.poll() is None

    @property
    def console(self) -> str:
        return (self.folder / "console.log").read_text(errors="replace")

    def switch_on(self, clock_s: float | None = None, skip_idle_time: bool = False) -> None:
        """`clock_s` is what the DS3231 holds: 0 for no time. The default is two hours more than at
        the last start, since the guest's time can run ahead of the host's.

        Only an emulated guest can `skip_idle_time`, so that rules out KVM.
        """
        folder = self.folder
        self.clock_s = clock_s or self.clock_s + 7200
        clock = f"board.clock_at_boot_s={self.clock_s if clock_s is None else clock_s:.0f}"
        masked = "" if self.has_extras else _WITHOUT_EXTRAS
        ports = {self.web_port: 8080, self.modbus_port: 502}
        forwards = ",".join(f"hostfwd=tcp:127.0.0.1:{a}-:{b}" for a, b in ports.items())
        options = [
            ("-kernel", f"{self._card}/vmlinux"),
            ("-initrd", f"{self._card}/initrd"),
            ("-append", f"{_KERNEL_OPTIONS} {clock} {masked}"),
            ("-rtc", "base=2020-01-01,clock=vm"),  # a Pi does not know the time
            ("-drive", f"file={folder}/card.qcow2,if=virtio,cache=unsafe"),
            ("-drive", f"file={self._kit}/kit.img,if=virtio,format=raw,readonly=on"),
            ("-netdev", f"user,id=cable,restrict=on,{forwards}"),
            ("-device", "virtio-net-pci,netdev=cable,romfile="),
            ("-device", "i6300esb"),
            ("-device", "virtio-serial-pci,max_ports=2"),
            ("-chardev", f"socket,id=hands,path={folder}/hands,server=on,wait=off"),
            ("-device", "virtserialport,chardev=hands"),
            ("-qmp", f"unix:{folder}/qmp,server=on,wait=off"),
            ("-serial", f"file:{folder}/console.log"),
        ]
        if self.has_extras:
            options += _EXTRAS
        # qemu ends with this process, however that ends.
        command = ["setpriv", "--pdeathsig", "KILL", *_QEMU]
        command += _SKIPPING if skip_idle_time else _KVM if has_kvm(self._card) else _COUNTING
        with (folder / "qemu.log").open("w") as log:
            words = [word for option in options for word in option]
            self._process = subprocess.Popen(
                [*command, *words], stdin=subprocess.DEVNULL, stderr=log
            )
        self._hands, self._qmp = self._connect("hands"), self._connect("qmp")
        self._monitor("qmp_capabilities")
        if not self.has_extras:
            self.shell(
                "modprobe virtio_net; ip address add 10.0.2.15/24 dev eth0; ip link set eth0 up"
            )

    def cut_power(self) -> None:
        if self._process:
            self._process.kill()
            self._process.wait()
        with contextlib.suppress(OSError):
            self._links.close()

    def wait_until_off(self) -> str:
        """Returns the console's text and qemu's last events, which say why."""
        assert self._process
        try:
            self._process.wait(PATIENCE_S)
        except subprocess.TimeoutExpired:
            raise Failure("the machine stayed on") from None
        events = self._qmp.read().decode()
        self.cut_power()
        return self.console + events

    def shut_down(self) -> None:
        self.shell("systemctl --no-block poweroff")
        self.wait_until_off()

    def until(self, what: str, look: Callable[[], T | None], patience_s: float = PATIENCE_S) -> T:
        """Looks again and again, until the answer is true."""
        end_s = time.monotonic() + patience_s
        while not (seen := look()):
            require(self.is_on, f"the machine went off before {what}")
            require(time.monotonic() < end_s, f"waited {patience_s} s in vain for {what}")
            time.sleep(1)
        return seen

    def shell(self, command: str, may_fail: bool = False) -> str:
        """Runs as root in the guest."""
        self._hands.write(command.encode() + b"\0")
        self._hands.flush()
        answer = b""
        while answer.count(b"\0") < 2:
            part = self._hands.read1()
            require(part, f"the machine went off during '{command}'")
            answer += part
        status, output, _ = answer.decode(errors="replace").split("\0")
        require(may_fail or status == "0", f"'{command}' ended with {status}: {output}")
        return output

    def uptime_s(self) -> float:
        return float(self.shell("cat /proc/uptime").split()[0])

    def arm_hardware_watchdog(self) -> None:
        self._monitor("watchdog-set-action", action="reset")

    def set_board(self, **parameters: int) -> None:
        """See guest/board.c."""
        for name, value in parameters.items():
            self.shell(f"echo {value} >/sys/module/board/parameters/{name}")

    def press(self, seconds: float) -> None:
        button = "/sys/module/board/parameters/button"
        self.shell(f"echo 1 >{button}; sleep {seconds}; echo 0 >{button}")

    def plug_in(self, stick: Path, protected: bool = False) -> None:
        drive = {"driver": "file", "filename": str(stick), "node-name": stick.stem}
        self._monitor("blockdev-add", **drive, **{"read-only": protected})
        self._monitor("device_add", driver="usb-storage", id=stick.stem, drive=stick.stem)

    def pull(self, stick: Path) -> None:
        self._monitor("device_del", id=stick.stem)

    def _connect(self, name: str) -> Any:
        link = self._links.enter_context(socket.socket(socket.AF_UNIX))
        self.until("qemu's start", lambda: link.connect_ex(str(self.folder / name)) == 0)
        link.settimeout(3 * PATIENCE_S)
        return self._links.enter_context(link.makefile("rwb"))

    def _monitor(self, command: str, **arguments: object) -> None:
        self._qmp.write(json.dumps({"execute": command, "arguments": arguments}).encode())
        self._qmp.flush()
        while "return" not in (answer := json.loads(self._qmp.readline())):
            require("error" not in answer, f"qemu refused {command}: {answer}")
