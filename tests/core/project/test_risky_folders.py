import os
import sys
from pathlib import Path

import pytest

import overread
from overread.formats import ishne
from overread.project import risky_folders
from overread.project.risky_folders import folder_risk, is_network_mount
from support.cli import run

LINUX = r"""/dev/sda1 / ext4 rw 0 0
systemd-1 /mnt/core\040lab autofs rw 0 0
//server/ecg /mnt/core\040lab cifs rw 0 0
/dev/sdb1 /mnt/core\040lab/scratch ext4 rw 0 0
server:/home /home nfs4 rw 0 0"""
MACOS = """/dev/disk3s1s1 on / (apfs, sealed, local, read-only, journaled)
//ann@server/ecg on /Volumes/core lab (smbfs, nodev, nosuid, mounted by ann)"""


@pytest.mark.parametrize(
    ("folder", "client"),
    [
        ("OneDrive - St Mary's/trial", "OneDrive"),
        ("Library/CloudStorage/OneDrive-Personal", "OneDrive"),
        ("Core Lab Dropbox/trial", "Dropbox"),
        ("My Drive", "Google Drive"),
        ("iCloudDrive", "iCloud"),
        ("Nextcloud", "Nextcloud"),
        ("home/Box/trial", "Box"),
        ("elsewhere/trial", "OneDrive"),
        ("marked/trial", "Syncthing"),
        *((plain, "") for plain in ("home/trial", "trial/Box", "not OneDrive", "elsewhere 2")),
    ],
)
def test_a_synced_folder_is_named_by_its_client(tmp_path, monkeypatch, folder, client):
    for variable, name in (("HOME", "home"), ("USERPROFILE", "home"), ("OneDrive", "elsewhere")):
        monkeypatch.setenv(variable, str(tmp_path / name))
    (tmp_path / "marked" / ".stfolder").mkdir(parents=True)
    expected = client and f"in a folder that {client} syncs"
    assert folder_risk(tmp_path / folder / "p.h5") == expected


def test_the_deepest_mount_says_whether_a_folder_is_on_a_network():
    assert is_network_mount("/mnt/core lab/p.h5", LINUX)
    assert is_network_mount("/home/ann/p.h5", LINUX)
    assert not is_network_mount("/mnt/core lab/scratch/p.h5", LINUX)
    assert not is_network_mount("/homework/p.h5", LINUX)
    assert is_network_mount("/Volumes/core lab/p.h5", MACOS)
    assert not is_network_mount("/Users/ann/p.h5", MACOS)


@pytest.mark.skipif(sys.platform != "win32", reason="only Windows has such paths")
def test_a_share_is_on_a_network():
    assert risky_folders._is_on_network(Path(r"\\server\ecg\p.h5"))
    assert risky_folders._is_on_network(Path(r"\\?\UNC\server\ecg\p.h5"))
    assert not risky_folders._is_on_network(Path(rf"\\?\{os.environ['SYSTEMDRIVE']}\p.h5"))


def test_commands_that_write_warn_once_and_those_that_read_do_not(small_trial, tmp_path):
    holter = overread.read(small_trial.with_name("SIM01-1.ecg"))
    ishne.write(holter.strip(0, 10), tmp_path / "ecgs" / "a.ecg")
    project, folder = tmp_path / "p.h5", tmp_path / "Dropbox"
    assert "syncs" not in run("run", tmp_path / "ecgs", "--project", project).err
    assert "syncs" not in run("pack", project, folder / "p.h5").err
    assert "syncs" not in run("verify", folder / "p.h5").err
    warning = f"overread: {folder / 'p.h5'}: warning: lies in a folder that Dropbox syncs."
    for words in (
        ("run", tmp_path / "ecgs", "--project", folder / "p.h5"),
        ("assign", folder / "p.h5", "--reader", "Ann", "--all", "--out", folder / "ann.h5"),
        ("exclude", folder / "p.h5", "--recording", "a.ecg", "--reason", "Withdrew"),
    ):
        result = run(*words)
        assert result.code == 0 and result.err.count("syncs") == 1 and warning in result.err
