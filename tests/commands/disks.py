"""A disk small enough to fill, for the tests of what a full one does."""

import os
import subprocess
from pathlib import Path


class SmallDisk:
    """A tmpfs in a mount namespace of its own, reached through the process that keeps it alive."""

    def __init__(self, test, size):
        mount = test.folder / "disk"
        mount.mkdir()
        script = f'mount -t tmpfs -o size={size} none "$0" && echo mounted && read _'
        keeper = subprocess.Popen(
            [
                "unshare",
                *(["--map-root-user"] if os.getuid() else []),
                "--mount",
                "sh",
                "-c",
                script,
                mount,
            ],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
        )
        test.addCleanup(keeper.communicate, b"\n")
        if not keeper.stdout.readline():
            test.skipTest("needs the right to mount a tmpfs in a namespace")
        self.path = Path(f"/proc/{keeper.pid}/root{mount}")

    def leave_free(self, size):
        """Fills all but so many bytes, or with None nothing."""
        ballast = self.path / "ballast"
        ballast.unlink(missing_ok=True)
        status = os.statvfs(self.path)
        if size is not None and status.f_bavail * status.f_frsize > size:
            with ballast.open("wb") as file:
                os.posix_fallocate(file.fileno(), 0, status.f_bavail * status.f_frsize - size)
