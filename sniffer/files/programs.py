"""Find Wireshark's programs, which its installers for Windows and macOS leave off the PATH."""

import os
import shutil

PROGRAM_FOLDER_VARIABLES = ("ProgramW6432", "ProgramFiles", "ProgramFiles(x86)")
MACOS_FOLDERS = (
    "/Applications/Wireshark.app/Contents/MacOS",
    "~/Applications/Wireshark.app/Contents/MacOS",
    "/opt/homebrew/bin",
)


def find_program(name: str) -> str | None:
    """Return the path of tshark, dumpcap or the like, or None where it is not installed."""
    folders = [os.path.join(os.environ[key], "Wireshark") for key in PROGRAM_FOLDER_VARIABLES if key in os.environ]
    folders += map(os.path.expanduser, MACOS_FOLDERS)
    return shutil.which(name) or shutil.which(name, path=os.pathsep.join(folders))
