"""The words that channels' labels are made of, and the role that each set of words names.

To teach pbwatch a label, add its spelling to `SPELLINGS`, or else add a name to `NAMES`.
"""

from devices.samples import Role

SPELLINGS = {
    # Breathing
    "thorax": "thoracic thoracal thor thora thorac thrx thx chest ribcage thoracique thorakal "
    "torax torace toracico toracica toraks brust brustkorb borst poitrine pecho brost bryst rinta",
    "tho": "rc",
    "abdomen": "abdominal abdominale abd abdo abdom abdm abdmn belly addome adddome addominale "
    "bauch buik ventre buk mage mave vatsa",
    "sum": "summe somme suma somma summa som xsum",
    "volume": "vol volumen volym lungvolume",
    "resp": "respiration respiratory respiratoire respiracion respiratorio respiratoria respiro "
    "respirazione rsp rsp100b rsp100c rsp100d breathing atmung atem ademhaling andning hengitys",
    "belt": "belts rip rips crip pzt gurt ceinture",
    "effort": "eff res movement mvt wall band piezo inductance sangle esfuerzo esf sforzo banda",
    "airflow": "atemfluss luftfluss luchtstroom luftflode ilmavirtaus",
    "flow": "flw fluss flux debit flujo flusso flode virtaus pflow nflow cflow",
    "nasal": "nasale nas nasor oronasal oronasale nasooral nasobuccal nose nase neus nez nariz "
    "nasen cannula canula canule kanule nasenbrille lunette ptaf npress npres newair",
    "oral": "oro orale mouth mund mond buccal bucal",
    "therm": "thermistor thermistance thermo thermocouple thermal termistor termistore tflow",
    "press": "pres druck pression presion pressione druk tryck trykk tryk paine transducer",
    "cpap": "pap mask",
    "patient": "pt",
    "ve": "ventilation minuteventilation ventilacion ventilazione atemminutenvolumen",
    "bf": "rf atemfrequenz ademfrequentie andningsfrekvens breathrate breathsperminute",
    "br": "af fr",
    # The heart
    "ecg": "ekg ecg100b ecg100c ecg100d electrocardiogram",
    "ecgbit": "ekgbit",  # BITalino's sensor
    "ii": "mlii dii",
    "v1": "v2 v3 v4 v5 v6 iii avr avl avf mcl mcl1 mli mliii",  # any other lead
    "i": "v",
    "lead": "ml ableitung derivation",
    "limb": "la ra ll",
    "rr": "rri rtor rrinterval ibi nn nni interbeatinterval interbeatintervals",
    "ppi": "ppinterval ppintervals",
    "interval": "intervals int intervall intervalle intervalo intervallo",
    "hr": "heartrate hrate herzfrequenz hartslag hartfrequentie hjartfrekvens hjertefrekvens syke",
    "hf": "fc",
    "pulse": "pr puls pols pouls pulso polso pulssi pulsera pulserat",
    "cardiac": "cardiaque cardiaca",
    "rate": "frequency freq frequenz frequence frecuencia frequenza frequentie frekvens",
    "spo2": "sao2 sp02 sa02",
    "saturation": "osat o2sat sato2 sattigung saettigung sauerstoffsattigung saturatie saturacion "
    "saturazione",
    "oxygen": "o2level oxygenlevel",
    # Time, movement and altitude
    "time": "zeit temps tiempo tempo tijd tid aika",
    "seconds": "second secs sec",
    "timestamp": "timestamps timeofday zeitstempel horodatage",
    "clock": "uhrzeit heure hora klockslag klokkeslett tijdstip",
    "ms": "millis milliseconds",
    "utc": "unix local iso phone",
    "date": "dateand datum fecha dato",
    "accel": "acc acceleration accelerometer beschleunigung",
    "altitude": "alt elevation hohe hoehe hoogte altitud altitudine",
    "baro": "barometric barometer atmospheric luftdruck luchtdruk lufttryck lufttrykk",
    # Words that change nothing
    "wave": "waveform signal raw clean filtered filt curve bit kurve",
    "data": "value values reading",
    "maker": "masimo nonin nellcor radical xpod polar h10 garmin zephyr movesense biopac embla nox "
    "alice philips resmed braebon protech",
    "side": "left right",
    "place": "finger ear wrist dig doigt dedo dito vinger",  # but only for an oximeter
    "input": "dc ac ch chan channel kanal canal aux ext external analog sensor device oximeter "
    "pol ref cal calibrated dr cu stpd atps system",
    # Words that make it another signal, or a figure about a signal
    "other": "status stat state quality qual sqi confidence conf valid validity invalid error err "
    "flag flags alarm alert reminder event events marker mark label annotation code index score "
    "limit lim limitation flattening max min maximum minimum low high lowest highest peak peaks "
    "onset onsets offsets zone target threshold baseline reserve variability var hrv sd std "
    "amplitude amp ampl phase angle position pos off offset gain noise artifact artefact "
    "contact battery count counter number id duration delay lag trigger trig sync drop dip desat "
    "delta diff ratio slope trend power envelope rms emg eog eda gsr temp temperature snore "
    "snoring schnarchen ronflement sound audio mic leak pleth plethysmogram ppg ir red pi "
    "perfusion ptt transit sys dia bp blood co2 etco2 fio2 vo2 vco2 kg st qrs qt gyro mag "
    "fetal circumference pain compression compressions activity lage imp imped ann beat beats "
    "mode source snr siq pulseoximeter",
}
"""For each word, its other spellings, in lower case, without accents or punctuation."""

QUALIFIERS = frozenset({"data", "maker", "side", "input", "number"})
"""The words that may stand beside any name. `number` is any number up to 12."""
UNMISTAKABLE = frozenset({"ecg", "spo2", "thorax", "abdomen", "airflow"})
"""The words that still give their role beside a word that is not known."""
ONLY_ALONE = frozenset({"t", "i", "seconds", "ms", "epoch", "oxygen", "pressure", "bpm"})
"""The words that name nothing with only a qualifier beside them. T3 is an EEG, and I1 a switch."""
NO_UNITS = frozenset({"min", "max", "status", "quality", "confidence", "alarm", "limit", "zone"})
"""The words that make it another signal even in the place of a unit, as in `SpO2 (status)`."""

_BELT = "resp belt effort wave"
_AIR = "resp nasal oral press pressure p patient wave"
_CLOCK = "utc epoch date clock elapsed"
NAMES = {
    Role.TIME: (
        "time [elapsed] | elapsed [seconds] | t | seconds",
        f"timestamp [{_CLOCK}] | time [{_CLOCK} relative rel] | clock | epoch | ms",
        "date",
    ),
    Role.THORAX: (f"thorax [{_BELT}] | tho [{_BELT}]", "resp c | resp t"),
    Role.ABDOMEN: (f"abdomen [{_BELT}] | ab [{_BELT}]", "resp a"),
    Role.VOLUME: (
        f"volume [wave] | sum [{_BELT} thorax abdomen]",
        f"resp [{_BELT} impedance number] | belt [{_BELT}]",
    ),
    Role.FLOW: (
        f"flow [{_AIR} air cpap rate] | airflow [{_AIR} flow cpap rate]",
        f"nasal [{_AIR} n] | resp n | therm [{_AIR} flow airflow air] | flow th | flow t"
        " | airflow th",
        f"oral [{_AIR}] | flow belt [resp] | xflow",
    ),
    Role.VE: ("ve [btps]",),
    Role.ECG: (
        "ecg [wave thorax]",
        "ii [ecg lead wave]",
        "ecg number [lead wave eeg] | ecg l [r] | ecg r | ecg a | ecg limb [wave] | ecgbit",
        "v1 [ecg lead wave i ii] | i [ecg lead ii] | ecg lead [wave]",
    ),
    Role.RR: ("rr [interval ms]", "ppi [interval]"),
    Role.HR: ("hr [bpm place] | rate cardiac", "pulse [rate bpm place] | bpm"),
    Role.SPO2: (
        "spo2 [saturation oxygen place]",
        "saturation [oxygen o2 place] | oxygen | oxygen sat",
    ),
    Role.ACCEL_X: ("accel x [axis wave thorax]",),
    Role.ACCEL_Y: ("accel y [axis wave thorax]",),
    Role.ACCEL_Z: ("accel z [axis wave thorax]",),
    Role.ALTITUDE: ("altitude", "altitude gps | altitude baro"),
    Role.PRESSURE: ("baro [pressure press]", "pressure"),
    Role.BREATHING_RATE: ("bf | resp rate",),
}
"""For each role, its names by rank, the best first.

A bar parts the names of one rank. A label has a name if it has all of the name's words, in any
order. It may also have the words in brackets.
"""
NAMES_PER_MINUTE = {Role.HR: ("hf",), Role.BREATHING_RATE: ("rr | resp | br",)}
"""The names that hold only in a unit such as 1/min. HF is also a band of a spectrum."""
NAMES_IN_G = {
    Role.ACCEL_X: ("x [axis] | ax",),
    Role.ACCEL_Y: ("y [axis] | ay",),
    Role.ACCEL_Z: ("z [axis] | az",),
}
"""The names that hold only in a unit of acceleration."""

BREATHING_HINTS = {
    Role.THORAX: r"\bthor|thora|chest|ribcage",
    Role.ABDOMEN: "abd|belly",
    Role.FLOW: r"(?<!over)(?<!under)flow|nasal|\boral|cannul|therm|pneumo",
    Role.VOLUME: r"resp(?!on)|breath(?!s)|belt|effort|\batem",
    Role.VE: r"\bve\b|minvent",
}
"""For each role, a pattern for the labels that may hold it, though they do not name it."""
NOT_BREATHING = "other rate bf br interval eeg ecg hr rr pulse spo2 accel x y z time timestamp"
"""The words with which a label does not look like breathing, whatever else it says."""
EMPTY_WORDS = (
    "a ai ain adc analog aux ch chan channel chn canal kanal col column custom data dc ext in "
    "input port raw sensor sig signal unnamed value voltage force strain stretch piezo"
)
"""The words of a label that does not say what was measured, such as `CH3`."""
