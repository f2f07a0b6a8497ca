"""The installer, in a scratch root with a token package, and the files that it installs."""

import configparser
import hashlib
import json
import os
import re
import shutil
import subprocess
import sys
import tomllib
import zipfile
from importlib.metadata import packages_distributions

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from support.needs import ROOT, program

DEPLOY = ROOT / "deploy"
QUICK_PIP = r"""
[ "$3" != --version ] || exec echo pip
python=$4 bin=${4%/*} wheel=$7
case $wheel in *.whl*) ;; *) exit ;; esac
"$python" -m zipfile -e "${wheel%[[]*}" "$bin"/../lib/python*/site-packages
printf '#!%s\nimport pocmeter; pocmeter.main()' "$python" >"$bin/pocmeter"
chmod +x "$bin/pocmeter"
"""


def call(*words, **environment):
    return subprocess.run(
        list(map(str, words)), capture_output=True, text=True, env=os.environ | environment
    )


def script(path, body):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"#!/bin/sh\n{body}\n")
    path.chmod(0o755)


def wheel(folder, version, passed=True, module=""):
    """Its command prints its version, or the self-test's outcome."""
    outcome = json.dumps({"passed": passed})
    main = f"import sys\ndef main(): print({outcome!r} if 'selftest' in sys.argv else {version})"
    return pack(folder, "pocmeter", version, {"__init__.py": main, "report.py": module})


def pack(folder, name, version, modules):
    path = folder / f"{name}-{version}-py3-none-any.whl"
    info = f"{name}-{version}.dist-info"
    with zipfile.ZipFile(path, "w") as archive:
        for module, text in modules.items():
            archive.writestr(f"{name}/{module}", text)
        archive.writestr(
            f"{info}/METADATA",
            f"Metadata-Version: 2.1\nName: {name}\nVersion: {version}\nProvides-Extra: gpio\n",
        )
        archive.writestr(f"{info}/WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true\n")
        archive.writestr(f"{info}/entry_points.txt", f"[console_scripts]\n{name}={name}:main")
        archive.writestr(f"{info}/RECORD", "")
    return path


def install(root, version, *options, under=(), deploy=DEPLOY, **faults):
    package = wheel(root.parent, version, **faults)
    words = (*under, program("bash"), deploy / "install.sh", "--root", root, "--package", package)
    return call(*words, *options, PYTHON=sys.executable, PIP_NO_INDEX="1")


def settings(root):
    files = [*(root / "etc").rglob("*"), *(root / "var").rglob("*")]
    return {file: file.read_bytes() for file in files if file.is_file()}


@pytest.fixture
def root(tmp_path):
    """With a stand-in for pip that only unpacks, which saves seconds in each run."""
    tools = tmp_path / "root/opt/pocmeter/tools"
    script(tools / "bin/python", QUICK_PIP)
    (tools / "whole").touch()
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
    for fault in ({"passed": False}, {"module": "import a_missing_library"}):
        failed = install(root, 3, "--web", "0.0.0.0:81", **fault)
        assert (failed.returncode, "failed its trial" in failed.stderr) == (1, True)
    assert settings(root) == before
    assert call(root / "usr/local/bin/pocmeter").stdout == "2\n"


def test_the_real_pip_installs_from_a_bundle_and_refuses_a_wheel_that_was_changed(root):
    script(root / "opt/pocmeter/tools/bin/python", f'exec "{sys.executable}" "$@"')
    deploy, bundle = shutil.copytree(DEPLOY, root.parent / "deploy"), root.parent / "bundle"
    bundle.mkdir()
    digest = hashlib.sha256(pack(bundle, "needed", 1, {"__init__.py": ""}).read_bytes()).hexdigest()
    (deploy / "lock/meter.txt").write_text(f"needed==1 --hash=sha256:{digest}\n")
    done = install(root, 1, "--wheels", bundle, deploy=deploy, module="import needed")
    assert done.returncode == 0, done.stderr

    pack(bundle, "needed", 1, {"__init__.py": "changed = True"})
    refused = install(root, 2, "--wheels", bundle, deploy=deploy)
    assert (refused.returncode, "differs from the locked one" in refused.stderr) == (1, True)
    assert call(root / "usr/local/bin/pocmeter").stdout == "1\n"


def test_the_locks_hold_each_stated_library_in_a_version_that_fits_and_with_hashes():
    setup = configparser.ConfigParser()
    setup.read(ROOT / "setup.cfg")
    running = setup["options"]["install_requires"] + setup["options.extras_require"]["gpio"]
    building = tomllib.loads((ROOT / "pyproject.toml").read_text())["build-system"]["requires"]
    for name, stated in (("meter", running.strip().splitlines()), ("build", building)):
        text = (DEPLOY / f"lock/{name}.txt").read_text()
        locked = dict(re.findall(r"^(\S+)==(\S+).*\n +--hash=sha256:", text, re.M))
        assert len(locked) == len(re.findall(r"^\S", text, re.M))
        for wanted in map(Requirement, stated):
            version = locked.get(canonicalize_name(wanted.name))
            assert version and version in wanted.specifier, f"{wanted}: run make lock"


def test_the_trial_of_all_modules_passes_with_the_locked_libraries_alone():
    locked = {*re.findall(r"^(\S+)==", (DEPLOY / "lock/meter.txt").read_text(), re.M), "pocmeter"}
    absent = [
        module
        for module, libraries in packages_distributions().items()
        if locked.isdisjoint(map(canonicalize_name, libraries))
    ]
    hide = f"import runpy, sys; sys.modules.update(dict.fromkeys({absent}))"
    trial = call(sys.executable, "-c", f"{hide}; runpy.run_path('{DEPLOY}/import_all.py')")
    assert "duckdb" in absent
    assert trial.returncode == 0, trial.stderr


def test_each_file_is_synced_before_it_takes_its_place_and_the_program_switches_last(root):
    trace = root.parent / "trace"
    strace = (program("strace"), "-fyo", trace, "--seccomp-bpf", "-e", "/rename|fsync|syncfs")
    assert install(root, 1, "--access-point", "DE", under=strace).returncode == 0
    calls = [line for line in trace.read_text().splitlines() if line.endswith("= 0")]

    def first(pattern, after=0):
        return next(n for n, line in enumerate(calls) if n > after and re.search(pattern, line))

    switched = first('rename.*/current"')
    assert first("syncfs") < switched
    files = [file for file in settings(root) if not file.is_symlink()]
    assert len(files) >= 10
    for file in files:
        renamed = first(f'rename.*"{file}"')
        assert first(f"fsync.*<{file.parent}/.{file.name}.new>") < renamed
        assert first(f"fsync.*<{file.parent}>", after=renamed) < switched


def test_a_second_run_mends_what_a_power_cut_left_of_a_first(root):
    options = ("--access-point", "de", "--direct-cable", "on")
    assert install(root, 1, *options).returncode == 0
    key_file = root / "etc/pocmeter/access-point"
    before = settings(root)
    assert re.search(rb"^KEY=\w{16}\nCOUNTRY=DE\nMINUTES=30$", before[key_file], re.M)
    assert key_file.stat().st_mode & 0o777 == 0o600
    assert before[root / "etc/pocmeter/options"].endswith(b"OPTIONS=--web 0.0.0.0:8080\n")
    assert install(root, 2).returncode == 0
    assert settings(root) == before

    for number, file in enumerate(before):
        file.write_bytes(bytes(number % 2 * 80))
    (root / "etc/pocmeter/options").write_bytes(bytes(80))
    (root / "etc/pocmeter/.options.new").write_text("half")
    (root / "opt/pocmeter/a/bin/pocmeter").write_text("")
    (root / "opt/pocmeter/current").unlink()
    (root / "opt/pocmeter/current").mkdir()
    assert install(root, 3, *options).returncode == 0
    after = settings(root)
    old_key, new_key = (re.search(rb"KEY=(\w{16})", x.pop(key_file))[1] for x in (before, after))
    assert (after, new_key != old_key) == (before, True)
    assert call(root / "usr/local/bin/pocmeter").stdout == "3\n"

    assert install(root, 4, "--access-point", "off", "--direct-cable", "off").returncode == 0
    assert {file.name for file in {*before, key_file} - {*settings(root)}} == {
        "access-point",
        "pocmeter-access-point.service",
        "pocmeter-direct-cable.service",
        "pocmeter.conf",
    }


def test_a_32_bit_system_is_refused_with_the_reason(tmp_path):
    script(tmp_path / "python", "echo 32")
    words = (program("bash"), DEPLOY / "install.sh", "--root", tmp_path / "root")
    result = call(*words, PYTHON=str(tmp_path / "python"))
    assert (result.returncode, "32-bit system, for which NumPy" in result.stderr) == (2, True)
    assert not (tmp_path / "root").exists()


def test_the_installed_unit_and_user_are_valid_and_the_images_watchdog_is_kept(root):
    analyze, sysusers = program("systemd-analyze"), program("systemd-sysusers")
    script(root / "usr/lib/systemd/system.conf.d/40-image.conf", "RuntimeWatchdogSec=1m")
    assert install(root, 1).returncode == 0
    assert not (root / "etc/systemd/system.conf.d").exists()
    wanted = root / "etc/systemd/system/multi-user.target.wants/pocmeter.service"
    unit = root.parent / "pocmeter.service"
    unit.write_text(wanted.read_text().replace("/opt/pocmeter", f"{root}/opt/pocmeter"))
    others = []
    for name in (file.name for file in DEPLOY.glob("pocmeter-*.service")):
        text = (root / "etc/systemd/system" / name).read_text()
        others.append(root.parent / name.replace("@", "@sda1"))
        others[-1].write_text(text.replace("/opt/pocmeter", f"{root}/opt/pocmeter"))
    verified = call(analyze, "verify", unit, *others)
    assert (verified.returncode, verified.stderr) == (0, "")
    assert call(analyze, "security", "--offline=true", "--threshold=25", unit).returncode == 0
    planned = call(sysusers, "--dry-run", "--root", root)
    assert planned.returncode == 0
    assert "Creating user 'pocmeter'" in planned.stderr


@pytest.mark.parametrize(
    "words",
    [
        ["--web"],
        ["--web", "80; true"],
        ["--package", "absent.whl"],
        ["--wheels", "absent"],
        ["--purge"],
        ["--access-point", "Germany"],
        ["--access-point", "DE", "--web", "127.0.0.1:80"],
        ["--access-point", "DE", "--access-point-minutes", "-1"],
        ["--access-point-minutes", "10"],
        ["--direct-cable", "yes"],
    ],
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
