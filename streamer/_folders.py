"""Where pbwatch keeps a user's files."""

from pathlib import Path

import platformdirs


def data_folder() -> Path:
    return platformdirs.user_data_path("pbwatch", appauthor=False)
