"""The exports whose rows, limits or codes cannot be told from what their columns hold."""

from dataclasses import dataclass, field

from .glucose import DEXCOM, LIBRE, MG, Limits


@dataclass(frozen=True)
class Vendor:
    """Patterns, matched whole and in any case, for a vendor's headings and row types.

    Headings are given by role. Every export has a `time` and a `glucose`. The other roles are:

    kind    the type of each row; without it every row with a glucose value is a reading
    date    where `time` is only the time of day
    sign    any heading that tells this vendor's tables from others
    unit    of each row, where the heading of glucose has none
    instant a second column of times, in UTC
    offset  the minutes east of UTC, for times in UTC
    device  where its heading is in a language that does not show it
    tail    says Low or High where the glucose is empty
    void    says TRUE of a reading that the vendor's software has rejected
    """

    name: str
    limits: Limits
    headings: dict[str, str]
    optional: dict[str, str] = field(default_factory=dict)
    reading: str | None = None  # the kinds of row that are readings
    other: str | None = None  # the kinds known to be something else; any third then stops the read
    unit: str | None = None  # of glucose, where the file need not say
    sparse: bool = False  # whether rows of that kind hold other things when they have no glucose
    clips: bool = True  # whether Low and High are written as the limits themselves
    codes: Limits | None = None  # mg/dL: up to the first is Low, and just over the second High
    places: tuple[int, int, int] | None = None  # of time, kind and glucose, in other languages


PLAIN = Vendor("plain table", DEXCOM, {})
CLARITY = Vendor(
    "Dexcom Clarity",
    DEXCOM,
    {
        "time": r".*thh:mm:ss\)|timestamp",
        "kind": "event type|ereignisart|tipo de evento|händelsetyp",
        "glucose": "(?:glucose value|glukosewert|glukosvärde|(?:nivel|valor) de glucosa"
        "|valeur du glucose).*",
    },
    {"tail": "event subtype|ereignisunterart|subtipo de evento"},
    reading="egv|niveles estimados de glucosa",
    other=".*(?:[ck]alibr|talonnage|alert|alarm|warn|varning|blood|fingerstick).*|bg",
    clips=False,
    places=(1, 2, 7),
)
_LIBRE_HEADINGS = {
    "time": "(?:device|meter) timestamp|time|gerätezeitstempel|sello de tiempo del dispositivo"
    "|horodatage de l.appareil|tijdstempel apparaat|timestamp del dispositivo|hora"
    "|marca de hora del dispositivo",
    "kind": "record type|aufzeichnungstyp|tipo de registro|type d.enregistrement|gegevenstype",
    "glucose": "(?:hist[oó]ri|storico|glukosewert-verlauf).*",
}
LIBREVIEW = Vendor(
    "LibreView",
    LIBRE,
    _LIBRE_HEADINGS,
    reading=r"0(?:[.,]0+)?",
    other=r"[1-9]\d*(?:[.,]0+)?",
    places=(2, 3, 4),
)
LIBRE_PRO = Vendor("Libre Pro", LIBRE, _LIBRE_HEADINGS, reading=r"1(?:[.,]0+)?", sparse=True)
_MEDTRONIC = {
    "glucose": "(?:sensor glucose|glucosa del sensor|sensorglukose).*",
    "sign": ".*isig.*|bg reading.*",
}
IPRO = Vendor(
    "Medtronic iPro",
    DEXCOM,
    _MEDTRONIC | {"time": "timestamp"},
    {"void": "excluded"},
    sparse=True,
)
CARELINK = Vendor(
    "Medtronic CareLink",
    DEXCOM,
    _MEDTRONIC | {"date": "date|fecha|datum", "time": "time|hora|zeit"},
    {"tail": "sensor exception"},
    sparse=True,
)
TANDEM = Vendor(
    "Tandem",
    DEXCOM,
    {"time": "event date time", "kind": "description", "glucose": "readings.*"},
    reading="egv",
    unit=MG,
)
GLOOKO = Vendor(
    "Glooko",
    DEXCOM,
    {
        "time": "timestamp|zeitstempel|marca de tiempo",
        "glucose": "(?:cgm glucose value|cgm-glukosewert|valor de glucosa (?:de )?(?:mcg|cgm)).*",
    },
    codes=(2, 1990),  # 1 and 2001 mg/dL, or 0.1 and 111.1 mmol/L
)
LINGO = Vendor(
    "Lingo", (55.0, 200.0), {"time": "time of glucose reading.*", "glucose": "measurement.*"}
)
TIDEPOOL = Vendor(
    "Tidepool",
    DEXCOM,
    {
        "time": "time|zulu time",
        "kind": "type|tidepool data type",
        "glucose": "value",
        "unit": "units",
        "sign": "(?:device|upload) id|device time",
    },
    {"offset": "timezone offset"},
    reading="cbg",
)
NIGHTSCOUT = Vendor(
    "Nightscout",
    DEXCOM,
    {"time": "date string|sys time|date", "glucose": "sgv", "sign": "date string|direction|type"},
    {"kind": "type", "offset": "utc offset", "instant": "date|mills"},
    reading="sgv",
    unit=MG,
)

# Where several fit a header, the first that finds a reading is taken.
VENDORS = (
    CLARITY,
    LIBREVIEW,
    LIBRE_PRO,
    IPRO,
    CARELINK,
    TANDEM,
    GLOOKO,
    LINGO,
    TIDEPOOL,
    NIGHTSCOUT,
)
