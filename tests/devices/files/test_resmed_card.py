"""What pbwatch says of the parts of a ResMed's card that are not one night with samples."""

import edfio
import numpy as np
import pytest

from devices import InputError, open_recording
from tests import exports


@pytest.fixture
def card(tmp_path):
    (tmp_path / "DATALOG").mkdir()
    exports.resmed(tmp_path / "DATALOG" / "20250316")
    days = [edfio.EdfSignal(np.arange(20.0), 1, label=label) for label in ("Date", "MaskOn")]
    edfio.Edf(days, recording=edfio.Recording(additional=["SRN=1"])).write(tmp_path / "STR.edf")
    return tmp_path


def test_a_card_and_its_datalog_list_their_nights(card):
    assert open_recording(card / "DATALOG").duration_s == 660  # its only night
    exports.resmed(card / "DATALOG" / "20250317")
    for folder in (card, card / "DATALOG"):
        with pytest.raises(InputError, match=r"one night's folder in DATALOG.*20250316, 20250317"):
            open_recording(folder)


def test_a_long_list_of_nights_is_cut(card):
    for name in range(20240101, 20240141):
        (card / "DATALOG" / str(name)).mkdir()
    with pytest.raises(InputError, match=r"41 nights from 20240101.*are: 20240111, .*20250316\.$"):
        open_recording(card)


def test_the_summary_is_no_recording(card):
    with pytest.raises(InputError, match=r"summary of each day.*one night's folder in DATALOG"):
        open_recording(card / "STR.edf")
    night = card / "DATALOG" / "20250316"
    (card / "STR.edf").rename(night / "STR.edf")
    assert open_recording(night).duration_s == 660


def test_a_night_with_no_samples_says_so(card):
    night, empty = card / "DATALOG" / "20250316", card / "DATALOG" / "20250317"
    empty.mkdir()
    for path in night.glob("*.edf"):
        data = path.read_bytes()
        path.write_bytes(data[: int(data[184:192])])
    for folder in (night, empty):
        with pytest.raises(InputError, match="this night holds no samples"):
            open_recording(folder)
