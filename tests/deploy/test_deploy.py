"""The installer, in a scratch root with a token package, and the files that it installs."""

import os
import subprocess
import sys
import zipfile

import pytest
from support.needs import ROOT, program

DEPLOY = ROOT / "deploy"


def call(*words, **environment):
    return subprocess.run(
        list(map(str, words)), capture_output=True, text=True, env=os.environ | environment
    )


def script(path, body):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"#!/bin/sh\n{body}\n")
    path.chmod(0o755)


def wheel(folder, version, code):
    path = folder / f"pocmeter-{version}-py3-none-any.whl"
    info = f"pocmeter-{version}.dist-info"
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("token_meter.py", f"def main(): {code}")
        archive.writestr(
            f"{info}/METADATA",
            f"Metadata-Version: 2.1\nName: pocmeter\nVersion: {version}\nProvides-Extra: gpio\n",
        )
        archive.writestr(f"{info}/WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true\n")
        archive.writestr(f"{info}/entry_points.txt", "[console_scripts]\npocmeter=token_meter:main")
        archive.writestr(f"{info}/RECORD", "")
    return path


def install(root, version, *options, code=None):
    package = wheel(root.parent, version, code or f"print({version})")
    words = (program("bash"), DEPLOY / "install.sh", "--root", root, "--package", package)
    return call(*words, *options, PYTHON=sys.executable, PIP_NO_INDEX="1")


def settings(root):
    files = [*(root / "etc").rglob("*"), *(root / "var").rglob("*")]
    return {file: file.read_bytes() for file in files if file.is_file()}


@pytest.fixture
def root(tmp_path):
    """With this environment's pip, which spares the installer making one."""
    script(tmp_path / "root/opt/pocmeter/tools/bin/python", f'exec "{sys.executable}" "$@"')
    return tmp_path / "root"


def test_upgrades_keep_data_and_configuration_and_a_failed_one_keeps_the_program(root):
    assert install(root, 1, "--web", "127.0.0.1:80").returncode == 0
    options = root / "etc/pocmeter/options"
    options.write_text(options.read_text().replace("--web", "--modbus off --web"))
    (root / "var/lib/pocmeter/site.toml").write_text("# mine")
    (root / "var/lib/pocmeter/data/day").write_bytes(b"values")
    before = settings(root)
    assert b"RuntimeWatchdogSec=14" in before[root / "etc/systemd/system.conf.d/pocmeter.conf"]

    assert install(root, 2, "--web", "127.0.0.1:80").returncode == 0
    assert settings(root) == before
    assert install(root, 3, code="raise ImportError").returncode != 0
    assert settings(root) == before
    assert call(root / "usr/local/bin/pocmeter").stdout == "2\n"


def test_the_installed_unit_and_user_are_valid_and_the_images_watchdog_is_kept(root):
    analyze, sysusers = program("systemd-analyze"), program("systemd-sysusers")
    script(root / "usr/lib/systemd/system.conf.d/40-image.conf", "RuntimeWatchdogSec=1m")
    assert install(root, 1).returncode == 0
    assert not (root / "etc/systemd/system.conf.d").exists()
    wanted = root / "etc/systemd/system/multi-user.target.wants/pocmeter.service"
    unit = root.parent / "pocmeter.service"
    unit.write_text(wanted.read_text().replace("/opt/pocmeter", f"{root}/opt/pocmeter"))
    verified = call(analyze, "verify", unit)
    assert (verified.returncode, verified.stderr) == (0, "")
    assert call(analyze, "security", "--offline=true", "--threshold=25", unit).returncode == 0
    planned = call(sysusers, "--dry-run", "--root", root)
    assert planned.returncode == 0
    assert "Creating user 'pocmeter'" in planned.stderr


@pytest.mark.parametrize(
    "words", [["--web"], ["--web", "80; true"], ["--package", "absent.whl"], ["--purge"]]
)
def test_bad_arguments_change_nothing(tmp_path, words):
    result = call(program("bash"), DEPLOY / "install.sh", "--root", tmp_path / "root", *words)
    assert result.returncode == 2
    assert not (tmp_path / "root").exists()


def test_the_scripts_pass_shellcheck():
    result = call(program("shellcheck"), *DEPLOY.glob("*.sh"))
    assert result.returncode == 0, result.stdout


@pytest.mark.parametrize(
    ("stops", "reboots"),
    [
        ([("watchdog", 5000), ("watchdog", 5070), ("watchdog", 5140)], 1),
        ([("watchdog", 5000), ("watchdog", 5070), ("watchdog", 9000)], 0),
        ([("watchdog", 100), ("watchdog", 170), ("watchdog", 240)], 0),
        ([("exit-code", 5000), ("success", 5070), ("signal", 5140)], 0),
    ],
)
def test_only_a_watchdog_that_keeps_biting_reboots(tmp_path, stops, reboots):
    # The script's PATH holds nothing but this stand-in and the one tool that it needs.
    script(tmp_path / "bin/systemctl", 'echo "$@"')
    (tmp_path / "bin/cut").symlink_to(program("cut"))
    printed = ""
    for result, uptime_s in stops:
        (tmp_path / "uptime").write_text(f"{uptime_s}.25 1.00\n")
        words = (DEPLOY / "after-stop.sh", tmp_path, tmp_path / "uptime")
        stopped = call(*words, SERVICE_RESULT=result, PATH=str(tmp_path / "bin"))
        assert stopped.returncode == 0
        printed += stopped.stdout
    assert printed == "--no-block reboot\n" * reboots
