"""Installs gmsh's system libraries where that is permitted, or else prints the command.

It never fails, because the shipped examples run without gmsh.
"""

import os
import shutil
import subprocess
import sys

from femcrowd.meshing.gmsh_process import DEBIAN_PACKAGES, cannot_load_message


def load_error() -> str:
    """Why gmsh cannot load; empty if it can."""
    child = subprocess.run([sys.executable, "-c", "import gmsh"], capture_output=True, text=True)
    if child.returncode == 0:
        return ""
    return (child.stderr.strip() or f"exit code {child.returncode}").splitlines()[-1]


def install() -> None:
    """Try apt-get, as root or through a sudo that needs no password."""
    prefix = [] if os.geteuid() == 0 else ["sudo", "-n"]
    if prefix and (
        not shutil.which("sudo")
        or subprocess.run([*prefix, "true"], capture_output=True).returncode
    ):
        return
    print("Installing gmsh's system libraries with apt-get", flush=True)
    apt = [*prefix, "env", "DEBIAN_FRONTEND=noninteractive", "apt-get", "-qq"]
    for action in (["update"], ["install", "-y", *DEBIAN_PACKAGES.split()]):
        subprocess.run([*apt, *action], stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL)


if __name__ == "__main__":
    error = load_error()
    if error.startswith("OSError") and shutil.which("apt-get"):
        install()
        error = load_error()
    if error:
        print(cannot_load_message(error), file=sys.stderr)
