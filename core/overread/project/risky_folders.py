"""Tell a folder that is synced or on a network, where a project's lock and journal may fail."""

import os
import re
import subprocess
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

ADVICE = (
    "If two computers open it, or it is copied in the middle of a change, work can be lost. "
    "Keep it in an unsynced folder on this computer while you work, and copy it back afterwards."
)
_ANY_CLIENT = "another program"
_FOLDER_NAMES = {
    "OneDrive": r"OneDrive( ?-.+)?",
    "Dropbox": r"Dropbox( \(.+\)|-.+)?|.+ Dropbox",
    "Google Drive": r"Google ?Drive(-.+)?|My Drive( \(.+\))?|Shared drives|\.shortcut-targets.*",
    "iCloud": r"iCloud ?Drive|Mobile Documents",
    "Box": r"Box Sync|Box-Box",
    "Nextcloud": r"Nextcloud(\d*|-.+)",
    "ownCloud": r"ownCloud\d*",
    "Seafile": r"Seafile|SeaDrive",
    "Synology Drive": r"SynologyDrive(-.+)?",
}
_IN_HOME = {"Box": "Box", "Library/CloudStorage": _ANY_CLIENT}
_MARKERS = {
    ".dropbox.cache": "Dropbox",
    ".tmp.driveupload": "Google Drive",
    ".nextcloudsync.log": "Nextcloud",
    ".owncloudsync.log": "ownCloud",
    ".stfolder": "Syncthing",
}
"""What a client keeps at the top of a folder of any name."""
_ONEDRIVE_VARIABLES = ("OneDrive", "OneDriveCommercial", "OneDriveConsumer")
_SYNC_ROOTS = r"SOFTWARE\Microsoft\Windows\CurrentVersion\Explorer\SyncRootManager"
_NETWORK_SYSTEMS = re.compile(
    r"nfs4?|cifs|smb3|smbfs|afpfs|afs|webdav|davfs|ceph|lustre"
    r"|fuse\.(sshfs|rclone|gvfsd-fuse|glusterfs|s3fs)"
)
_REMOTE_DRIVE = 4


def folder_risk(project: Path) -> str:
    """Such as `in a folder that OneDrive syncs`; empty for a plain folder. Give a resolved path."""
    if client := _sync_client(project):
        return f"in a folder that {client} syncs"
    return "in a network folder" if _is_on_network(project) else ""


def _sync_client(project: Path) -> str:
    for folder in project.parents:
        for client, pattern in _FOLDER_NAMES.items():
            if re.fullmatch(pattern, folder.name, re.IGNORECASE):
                return client
        for marker, client in _MARKERS.items():
            if os.path.lexists(folder / marker):
                return client
    return next((client for root, client in _roots() if project.is_relative_to(root)), "")


def _roots() -> Iterator[tuple[str, str]]:
    for variable in _ONEDRIVE_VARIABLES:
        if root := os.environ.get(variable):
            yield os.path.realpath(root), "OneDrive"
    for name, client in _IN_HOME.items():
        yield os.path.realpath(os.path.expanduser(f"~/{name}")), client
    yield from ((root, _ANY_CLIENT) for root in _registered_roots())


def _registered_roots() -> list[str]:
    """Windows lists the folders of most clients, such as SharePoint's libraries."""
    roots: list[str] = []
    if sys.platform == "win32":
        import winreg

        with suppress(OSError), winreg.OpenKey(winreg.HKEY_LOCAL_MACHINE, _SYNC_ROOTS) as clients:
            for number in range(winreg.QueryInfoKey(clients)[0]):
                name = rf"{winreg.EnumKey(clients, number)}\UserSyncRoots"
                with suppress(OSError), winreg.OpenKey(clients, name) as users:
                    count = winreg.QueryInfoKey(users)[1]
                    roots += [str(winreg.EnumValue(users, user)[1]) for user in range(count)]
    return roots


def _is_on_network(project: Path) -> bool:
    if sys.platform == "win32":
        import ctypes

        drive = project.drive.removeprefix("\\\\?\\")
        is_unc = not drive.endswith(":")
        return is_unc or ctypes.windll.kernel32.GetDriveTypeW(f"{drive}\\") == _REMOTE_DRIVE
    return is_network_mount(project.as_posix(), _mount_table())


def _mount_table() -> str:
    with suppress(OSError, subprocess.SubprocessError):
        if sys.platform == "linux":
            return os.fsdecode(Path("/proc/self/mounts").read_bytes())
        return os.fsdecode(subprocess.run(["/sbin/mount"], capture_output=True, timeout=2).stdout)
    return ""


def is_network_mount(path: str, table: str) -> bool:
    """By the deepest mount that holds the path, in a table as Linux or macOS writes it."""
    systems = {}
    for line in table.splitlines():
        if found := re.match(r".+? on (/.*) \((\w+)", line) or re.match(r"\S+ (\S+) (\S+)", line):
            systems[found[1].replace(r"\040", " ").rstrip("/") + "/"] = found[2]
    deepest = max(filter(path.startswith, systems), key=len, default="")
    return bool(deepest and _NETWORK_SYSTEMS.fullmatch(systems[deepest]))
