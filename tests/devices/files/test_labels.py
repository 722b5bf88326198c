"""Labels get their roles by their words, and what lies beside them in a file gets none."""

import pytest

from devices import Role, open_recording
from devices._files import labels, roles, vocabulary
from devices._files.signal import Signal

LABELS = {
    Role.TIME: "Tid; time_min; Data Set 1:Time(s); Latest: Time (s); sensor timestamp [ns]; "
    "Date/Time; clock_time; Time (hh:mm:ss); TimestampUTC",
    Role.THORAX: "ChestDC; CHESTDC; CHEST #1; RIP Thora; RIP.Thrx; Effort THO; TORACE; Tórax; "
    "Thoracic Effort; Inductance Thora; Brustgurt; Borst; Resp Thorax-0; THO RAW; Rib cage",
    Role.ABDOMEN: "AbdDC; RIP Abdom; ABDM; RIP.Abdom; Abdomen - RSP100C; ADDOME; Buik; AB DC; "
    "Abdomen CaL; RESP ABDOMEN-REF; Effort ABD",
    Role.VOLUME: "Sum.RIPs; Summe Effort; Summe RIPs; BreathingWaveform; RSP - RSP100C; XSum; "
    "cRIP Sum; RSP, X, RSPEC-R; RSP_Clean; Atmung; Thorax+Abdomen Sum; Respiration - DA100C",
    Role.FLOW: "NasOr; Nasal/Oral Therm; NASAL P; N.Press; Therm; AIRFLOW-0; Druck Flow; Flow Th; "
    "Resp oral; PTAF; CannulaFlow; Flusso; Débit nasal; TERMISTORE; Flow_DR; NEW AIR; RIP Flow; "
    "Nasendruck; PAP Pt Flow",
    Role.VE: "ve.btps; VE STPD; VE BTPS; V̇E; V'E (BTPS)",
    Role.ECG: "ECG1-ECG2; ECG L-ECG R; ECGII-0; ECG V2-V1; EcgWaveform; ECG 3; ECG LA-RA; ECGraw; "
    "ECG (.05 - 150 Hz); EEG EKG1-REF; ECG - ECG100C; Chest ECG; Lead I; "
    "EKG - ERS100C; ECG A, X, ECG2-R",
    Role.RR: "RtoR; RRData; PP-interval [ms]; PPI; RR-Intervall; R-R interval; RRms",
    Role.HR: "PulseRa; HRate; Puls; Pols; Pulse 1; heartrate; H.R.; HF (1/min); HF bpm; HR/min; "
    "Fréquence cardiaque; Pulsfrequenz; Heart Rate_DR",
    Role.SPO2: "SpO2 Masimo; SpO2-0; SaO2 finger; SpO2 1; SaO2 SpO2; O2 Saturation; Sättigung",
    Role.ACCEL_X: "X [mg]; X Axis (g); ax (m/s^2); Accelerometer X; chest_ACC_x",
    Role.ALTITUDE: "Höhe; GPS altitude (m)",
    Role.BREATHING_RATE: "BF; Rf; Resp Rate; Data Set 1:Respiration Rate(bpm); Breathing rate; "
    "Atemfrequenz; RR (bpm); RR 1/min; Resp [rpm]; RSP_Rate",
    None: "Flow Limit; CPAP Press; Pulse Wave; PulseWaveform; PTT; Pulse Transit Time; Temp; "
    "Oral Temp; EMG Chest; Chest Temp; RR Sys; RR (mmHg); ECG HR; SpO2 Status; SpO2 (quality); "
    "Ox Status; Phase RIP; EEG A1-A2; Abd Impedance; EKG_Off; ECG_R_Peaks; ECGAmplitude; HRV; "
    "VE/; VE/ VO2; VE/VCO2; V'E/V'O2; VO2/HR; O2 pulse; VE/kg; SpO2/FiO2; HR max; HR min; HR zone; "
    "HF; HF (ms2); X; X [G]; X [dps]; Chest X; T3; T4-A1; I1; IV; O2; ST II; Vel; Timer; Rest; "
    "Tidal Volume; Audio Volume; Blood flow; Bias Flow; Nasal Snore; Mask Pressure; Druck; "
    "Pressure 2; ex_time; Time zone; PR (ms); BR (%); RF (uV); Elevation (deg); SpO2 wave; "
    "Thorax Lage; Chest Activity; ECG Imp; SpO2 SIQ; Chest - EMG100C; Pulse (Volts); "
    "Wrist Acc X; Pulse Oximeter; Pulse (%); Flux (PU); Hip Abd (deg)",
}


def role_of(signal):
    return next(iter(roles.choose([signal], {})), None)


@pytest.mark.parametrize("role", LABELS)
def test_a_label_gets_its_role_by_its_words(role):
    found = {label: role_of(Signal(label)) for label in LABELS[role].split("; ")}
    assert {label: other for label, other in found.items() if other is not role} == {}
    if role:
        assert [label for label in found if roles.match_of(Signal(label)).is_guess] == []


@pytest.mark.parametrize(
    ("signal", "role"),
    [
        (Signal("HF", "1/min"), Role.HR),
        (Signal("HF", "ms2"), None),
        (Signal("Z", "mg"), Role.ACCEL_Z),
        (Signal("RR", "BPM"), Role.BREATHING_RATE),
        (Signal("RESP", "pm", 1.0), Role.BREATHING_RATE),
        (Signal("RESP", "pm", 125.0), Role.VOLUME),
        (Signal("Thorax", "1/min"), None),
    ],
)
def test_the_unit_settles_a_label_with_two_meanings(signal, role):
    assert role_of(signal) is role


@pytest.mark.parametrize(
    "best_first",
    [
        "time; clock_time; Date",
        "Phone timestamp; sensor timestamp [ns]",
        "ECG; ECG II; ECG 1; V5; ECG Holter",
        "Druck Flow; Flow Th; RIP Flow; Airflow spare",
        "SpO2; SpO2 2; Oxygen Level; SpO2 B-B",
        "HR; HR 2; Pulse",
        "RR; PPI",
        "VE BTPS; VE STPD",
    ],
)
def test_the_plainer_label_is_preferred(best_first):
    signals = [Signal(label) for label in reversed(best_first.split("; "))]
    while signals:
        assert list(roles.choose(signals, {}).values()) == [len(signals) - 1]
        signals.pop()


def test_an_unknown_word_leaves_only_an_unmistakable_role_and_warns(tmp_path):
    for weak in ("t", "time", "HR", "RR", "VE", "sum", "AB", "alt", "pressure", "flow", "pulse"):
        assert role_of(Signal(f"{weak} spare")) is None
    path = tmp_path / "night.csv"
    path.write_text("time,Thorax spare\n" + "".join(f"{n / 10},{n % 40}\n" for n in range(600)))
    with pytest.warns(UserWarning, match="'Thorax spare' is taken for thorax.*--channel thorax="):
        assert [channel.role for channel in open_recording(path).channels] == [Role.THORAX]
    open_recording(path, channels={"thorax": "Thorax spare"})


def test_titles_and_notes_are_no_labels():
    notes = (
        "ECG recording of night 3; Test time:; HR max; ECG data; Polar H10 ECG; HR 72; Pulse: 9; "
        "Date 1/2/03; Time: 1:05; 5 sec; Epoch 1; SpO2 < 90; ECG export; 2025-03-16T23:55:00; 12"
    )
    assert list(filter(labels.is_known_label, notes.split("; "))) == []
    assert all(map(labels.is_known_label, ["SpO2 1", "RRData", "X [mg]", "Data Set 1:Time(s)"]))


def test_a_label_that_splits_in_very_many_ways_is_judged_before_the_tests_time_out():
    assert not any(labels.is_known_label("rr" * 39 + end) for end in "qwk")


def test_no_spelling_stands_for_two_words():
    spellings = " ".join([*vocabulary.SPELLINGS, *vocabulary.SPELLINGS.values()]).split()
    assert {each for each in spellings if spellings.count(each) > 1} == set()
