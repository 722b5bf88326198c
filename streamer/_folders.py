"""Where pbwatch keeps a user's files."""

import os
from pathlib import Path

import platformdirs


def data_folder() -> Path:
    """Return the folder that PBWATCH_HOME names, or else the system's folder for user data."""
    if folder := os.environ.get("PBWATCH_HOME"):
        return Path(folder)
    return platformdirs.user_data_path("pbwatch", appauthor=False)
