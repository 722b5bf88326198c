"""Reading a team file and its devices, and the message for each mistake."""

import pytest

from devices import InputError
from devices._protocols.spec import parse_device
from streamer._setup.team import EXAMPLE, read_team

WEARER = '[[wearer]]\nname = "a"\ndevices = ["nonin:COM4"]\n'


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_the_example_reads_however_it_is_saved(tmp_path, cli, encoding, ending):
    status, text, _ = cli("monitor", "--example")
    path = tmp_path / "team.toml"
    path.write_bytes(text.replace("tent-2", "Zoë").replace("\n", ending).encode(encoding))
    team = read_team(path)

    assert (status, text) == (0, EXAMPLE.read_text(encoding="utf-8"))
    assert [member.name for member in team.members] == ["tent-1", "Zoë", "tent-3"]
    assert (team.station, team.altitude_m, team.mqtt_prefix) == ("base-camp", 5364, "pbwatch")
    assert team.members[0].calibration_path == tmp_path / "tent-1.calibration.json"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            "altitude = 5000\n" + WEARER,
            "altitude: there is no such key. Is it altitude_m? Keys here: altitude_m,",
        ),
        ('altitude_m = "5000 m"\n' + WEARER, "altitude_m: it must be a number"),
        ("altitude_m = true\n" + WEARER, "altitude_m: it must be a number"),
        ("altitude_m = 17598\n" + WEARER, "altitude_m: 17598 is not a number from -500 to 9000"),
        ("altitude_m = nan\n" + WEARER, "altitude_m: nan is not"),
        (
            WEARER + '[mqtt]\nurl = "http://me:secret@x"',
            "mqtt.url: that is not the address of a broker. Give mqtt://",
        ),
        (WEARER + '[mqtt]\nprefix = "a/#"', "mqtt.prefix: a prefix cannot hold"),
        (WEARER + '[mqtt]\nhost = "x"', "mqtt.host: there is no such key"),
        ('mqtt = "mqtt://x"\n' + WEARER, "mqtt: it must be a table"),
        (
            WEARER + WEARER.replace("nonin", "nonnin"),
            "wearer[2].devices[1]: nonnin:COM4: 'nonnin' is no kind of device. Kinds: berry",
        ),
        (
            WEARER.replace("devices", "device"),
            "wearer[1].device: there is no such key. Is it devices?",
        ),
        (WEARER.replace('["nonin:COM4"]', '"nonin:COM4"'), "wearer[1].devices: it must be a list"),
        (WEARER.replace('"nonin:COM4"', ""), "wearer[1].devices: it is missing"),
        (WEARER.replace('name = "a"', ""), "wearer[1].name: it is missing"),
        (WEARER + WEARER.replace("COM4", "COM5"), "wearer[2].name: 'a' is taken"),
        (WEARER + WEARER.replace('"a"', '"b"').replace("COM", "com"), "com4 is named twice"),
        (WEARER.replace("[[wearer]]", "[wearer]"), "wearer: begin each with [[wearer]]"),
        (WEARER.replace("wearer", "wearers"), "wearers: there is no such key. Is it wearer?"),
        (WEARER + 'calibration = "C:\\Users\\x.json"', "'single quotes'"),
        (WEARER + "name", "it is not valid TOML"),
        ("", "it names no wearer"),
    ],
)
def test_a_mistake_is_reported_with_its_key_and_the_valid_choices(tmp_path, cli, text, words):
    (path := tmp_path / "team.toml").write_text(text)
    status, out, error = cli("monitor", path)
    assert status == 2
    assert out == ""
    assert error.count("\n") == 1
    assert error.startswith(f"pbwatch: error: {path}: ")
    assert words in error
    assert "secret" not in error


@pytest.mark.parametrize(
    ("text", "is_serial"),
    [
        ("polar-h10:A1B2C3D4", False),
        ("bitalino:/dev/rfcomm0,a1=thorax,a2=abdomen,a3=ecg", True),
        ("BITalino:20:18:05:28:73:01, A1=Thorax, rate=1000, pair=yes", False),
        ("nonin:COM4", True),
        (r"nonin:\\.\COM14", True),
        ("nonin:Nonin3150_502", False),
        ("berrymed:socket://127.0.0.1:7000,delay=1.5", True),
        ("lines:/dev/ttyACM0,rate=50,columns=thorax+abdomen", True),
        ("lines:Company belt,rate=50,columns=volume", False),
    ],
)
def test_where_shows_which_link_is_meant(text, is_serial):
    spec = parse_device(text)
    assert spec.is_serial == is_serial
    assert parse_device(spec.text) == spec


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("nonin", "say where it is"),
        ("polar-h10:/dev/ttyUSB0", "it uses Bluetooth LE"),
        ("zephyr:00:07:80:9D:8A:E8", "Pair it"),
        ("cms50:ttyUSB0", "it needs a serial port"),
        ("cms50:socket://localhost", "needs a host and a port"),
        ("cms50:socket://localhost:99999", "needs a host and a port"),
        ("cms50:tcp://localhost:1", "pyserial does not know"),
        ("cms50:COM1,rate=60", "no option 'rate'. Its options: delay, protocol."),
        ("bitalino:COM1", "which sensor is on which port"),
        ("bitalino:COM1,a1=chest", "a1=chest is not valid. Choose from: thorax, abdomen"),
        ("bitalino:COM1,a1=ecg,rate=250", "Choose from: 1, 10, 100, 1000."),
        ("bitalino:COM1,a1=ecg,rate=10", "ecg needs a rate of 50 or more"),
        ("bitalino:COM1,a1=ecg,a2=ecg", "ecg is named twice"),
        ("bitalino:COM1,a1=ecg,a1=flow", "a1 is given twice"),
        ("lines:COM1,columns=thorax", "its lines a second"),
        ("lines:COM1,rate=fast,columns=thorax", "Give a number from 0.2 to 4000"),
        ("lines:COM1,rate=50,columns=thorax,abdomen", "joined by +"),
        ("lines:COM1,rate=50,columns=thorax+belly", "'belly' is no column"),
        ("lines:COM1,rate=50,columns=time+skip", "hold no signal"),
    ],
)
def test_a_wrong_device_is_explained(text, words):
    with pytest.raises(InputError) as error:
        parse_device(text)
    assert str(error.value).startswith(f"{text}: ")
    assert words in str(error.value)
