"""Copying to several sticks, some of them unfit."""

import errno
import os
import shutil
import zipfile
from types import SimpleNamespace

import pytest
from support.needs import ROOT
from support.sites import make_site

from pocmeter import open_campaign
from pocmeter.interfaces.panel.stick import StickCopier
from pocmeter.live.snapshot import ReportState, Snapshot
from pocmeter_drivers.panel import usb

RELEASED_LOG = ROOT / "tests/log/format-1"


@pytest.fixture
def snapshot(tmp_path):
    report = shutil.copytree(RELEASED_LOG, tmp_path / "data") / "report"
    report.mkdir(exist_ok=True)
    for name in ("report.pdf", "report.json"):
        (report / name).write_text(name)
    return Snapshot(make_site(), report=ReportState("done", finished=1, folder=str(report)))


@pytest.fixture
def plug(tmp_path, mount_table, monkeypatch):
    sticks = {}

    def plug_in(name, free_bytes=10**9, flags=0):
        stick = tmp_path / "usb" / name
        stick.mkdir(parents=True)
        sticks[stick] = SimpleNamespace(f_flag=flags, f_bavail=free_bytes // 512, f_frsize=512)
        mount_table.write_text("".join(f"/dev/{x.name} {x} vfat rw 0 0\n" for x in sticks))
        return stick

    monkeypatch.setattr(usb.os, "statvfs", sticks.get)
    monkeypatch.setattr(usb, "LABELS", tmp_path / "labels")
    return plug_in


def names_on(stick):
    return sorted(path.name for path in stick.glob("*/*"))


def test_unfit_sticks_are_named_and_block_no_other(snapshot, plug, tmp_path):
    locked, full, good = plug("sda1", flags=os.ST_RDONLY), plug("sdb1", 0), plug("sdc1")
    usb.LABELS.mkdir()
    (usb.LABELS / r"MY\x20STICK").symlink_to("/dev/sda1")
    copier = StickCopier(tmp_path / "usb")
    copier.copy_new(snapshot)
    assert (copier.state, names_on(good)) == ("copied", ["report.json", "report.pdf"])
    assert [*locked.iterdir(), *full.iterdir()] == []
    assert "stick MY STICK (sda1). It is write-protected" in str(copier.fault)
    assert "stick sdb1. It is full" in str(copier.fault)
    assert "sdc1" not in str(copier.fault)

    shutil.rmtree(good)
    another = plug("sdc1")
    copier.copy_new(snapshot)
    assert names_on(another) == ["report.json", "report.pdf"]


def test_a_copy_that_fails_halfway_leaves_nothing(snapshot, plug, tmp_path, monkeypatch):
    def copy_one(source, target, copy=shutil.copyfile):
        if source.suffix == ".pdf":
            raise OSError(errno.EIO, "Input/output error")
        copy(source, target)

    stick, copier = plug("sda1"), StickCopier(tmp_path / "usb")
    monkeypatch.setattr(usb.shutil, "copyfile", copy_one)
    copier.copy_new(snapshot)
    assert (copier.state, list(stick.iterdir())) == ("", [])
    assert "Input/output error" in str(copier.fault)


def test_the_archive_follows_and_every_file_is_synced_under_its_final_name(
    snapshot, plug, tmp_path, monkeypatch
):
    synced = set()
    monkeypatch.setattr(os, "fsync", lambda handle: synced.add(os.readlink(f"/dev/fd/{handle}")))
    small, large = plug("sda1", (1 << 20) + 1024), plug("sdb1")
    copier = StickCopier(tmp_path / "usb", with_archive=True)
    copier.copy_new(snapshot)
    assert names_on(small) == ["report.json", "report.pdf"]
    assert "sda1 has the report, but not the archive. It is full" in str(copier.fault)
    (archive,) = large.glob("*/*.zip")
    with zipfile.ZipFile(archive) as members:
        assert any(name.endswith("report.pdf") for name in members.namelist())
    assert open_campaign(archive).site == open_campaign(RELEASED_LOG).site
    assert synced >= {str(path) for path in (large, *large.rglob("*"))}
