"""Where pbwatch keeps a user's files."""

import os
from pathlib import Path

import platformdirs


def data_folder() -> Path:
    if folder := os.environ.get("PBWATCH_HOME"):
        return Path(folder)
    return platformdirs.user_data_path("pbwatch", appauthor=False)
