"""Each table, in each form that people save it, gives the clean file's result or a message with the cause."""

import csv
import io
import re
from datetime import UTC, datetime

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fumarole_shared.errors import FumaroleError
from fumarole_shared.files.picks import ListedPick, read_picks
from fumarole_shared.files.stations import read_sites
from fumarole_shared.files.tables import Column, numbers, paths, read_table, times, write_table
from fumarole_shared.files.velocity import read_velocity
from fumarole_shared.network import Site, VelocityModel

STATIONS = """network,station,latitude,longitude,elevation_m
VV,LAV,-38.701,-71.651,1611
VV,MOT,-38.67517,-71.784,1720.5
NA,007,-38.784,-71.695,980
"""
VELOCITY = "depth_km,vp_km_s,vs_km_s\n-3.125,3.5,2.04\n1.5,4.625,2.63\n1.5,5.5,3.125\n"
PICKS = """event_id,network,station,phase,time
e1,VV,LAV,P,2013-09-02T07:15:45.010000Z
e1,VV,MOT,S,2013-09-02T07:15:46.810000Z
,VV,MOT,P,2013-09-25T20:07:01.500000Z
"""
LABELS = """file,label,start
events/a.mseed,VT,2013-09-02T07:15:45.010000Z
events/señal.mseed,Explosión,2013-09-25T20:07:01.500000Z
"""
FIRST_S = datetime(2013, 9, 2, 7, 15, 45, 10_000, UTC).timestamp()
LAST_S = datetime(2013, 9, 25, 20, 7, 1, 500_000, UTC).timestamp()


def read_labels(path):
    (path.parent / "events").mkdir(exist_ok=True)
    for name in ("a.mseed", "señal.mseed"):
        (path.parent / "events" / name).touch()
    rows = read_table(path, [Column("file", paths), Column("label"), Column("start", times, required=False)])
    return [(row["file"].relative_to(path.parent).as_posix(), row["label"], row["start"]) for row in rows]


SITES = [
    Site("VV.LAV", -38.701, -71.651, 1611),
    Site("VV.MOT", -38.67517, -71.784, 1720.5),
    Site("NA.007", -38.784, -71.695, 980),
]
MODEL = VelocityModel((-3.125, 1.5, 1.5), (3.5, 4.625, 5.5), (2.04, 2.63, 3.125))
LISTED = [
    ListedPick("e1", "VV.LAV", "P", FIRST_S),
    ListedPick("e1", "VV.MOT", "S", FIRST_S + 1.8),
    ListedPick("", "VV.MOT", "P", LAST_S),
]
LABELLED = [("events/a.mseed", "VT", FIRST_S), ("events/señal.mseed", "Explosión", LAST_S)]
TABLES = {
    "stations": (STATIONS, read_sites, SITES),
    "velocity": (VELOCITY, read_velocity, MODEL),
    "picks": (PICKS, read_picks, LISTED),
    "labels": (LABELS, read_labels, LABELLED),
}
ISO = r"(\d{4})-(\d\d)-(\d\d)T([\d:.]+)Z"


def header(text, change):
    first, _, rest = text.partition("\n")
    return f"{change(first)}\n{rest}"


def decimal_commas(text):
    return re.sub(r"(?<=\d)\.(?=\d)", ",", text)


def quoted_with_decimal_commas(text):
    rows = [[decimal_commas(cell) for cell in line.split(",")] for line in text.splitlines()]
    csv.writer(file := io.StringIO(), quoting=csv.QUOTE_ALL).writerows(rows)
    return file.getvalue()


def workbook(text):
    def typed(cell):
        if re.fullmatch(ISO, cell):
            return datetime.fromisoformat(cell[:-1])
        return float(cell) if re.fullmatch(r"-?[1-9][\d.]*", cell) else cell or None

    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    sheet = book.create_sheet()
    for line in ["A title", "", *text.splitlines()]:
        sheet.append([typed(cell) for cell in line.split(",")])
    book.save(file := io.BytesIO())
    return file.getvalue()


FORMS = {
    "clean": lambda text: text,
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16 with tabs": lambda text: text.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "utf-16 with no mark": lambda text: text.encode("utf-16-be"),
    "windows code page": lambda text: f"Volcán Llaima\n{text}".encode("cp1252"),
    "old mac newlines": lambda text: text.replace("\n", "\r"),
    "semicolons and decimal commas": lambda text: "sep=;\n" + decimal_commas(text.replace(",", ";")),
    "quoted decimal commas": quoted_with_decimal_commas,
    "padded": lambda text: text.replace(",", " , ").replace("\n", ",,\n"),
    "upper-case header": lambda text: header(text, lambda line: line.upper().replace("_", " ")),
    "title and empty rows": lambda text: 'Station list; "2024", rev. 2\n\n' + text.replace("\n", "\n,,\n\n"),
    "day first": lambda text: re.sub(ISO, r"\3/\2/\1 \4", text),
    "month first": lambda text: re.sub(ISO, r"\2/\3/\1 \4", text),
    "windows paths": lambda text: text.replace("events/", "C:\\Users\\ana\\Events\\"),
    "xlsx": workbook,
}


def saved(tmp_path, content):
    path = tmp_path / "table.csv"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("table", TABLES)
def test_every_form_gives_the_clean_result(tmp_path, table, form):
    text, read, expected = TABLES[table]
    assert read(saved(tmp_path, FORMS[form](text))) == expected


@pytest.mark.parametrize(
    "text",
    [
        "Estación;Red;Longitud;Latitud;Altura (msnm)\nlav;vv;-71,651;-38,701;1611",
        "code lat lon elev\nVV.LAV   -38.701  -71.651\t1611",
        "#Network|Station|Latitude|Longitude|Elevation|SiteName\nVV|LAV|-38.701|-71.651|1611|Laguna, Verde",
        "net,sta,Latitude (°N),Longitude (°E),elev\nVV,LAV,-38.701,-71.651,1611",
        "net,sta,lat,lon,elev (km)\nVV,LAV,38.701 S,71.651 O,1.611",
        "net,sta,lat,lon,elev\n,,deg,deg,km\nVV,LAV,\u221238.701,288.349,1.611",
        "net;sta;lat;lon;elev\nVV;LAV;38°42'3.6\"S;W 71° 39.06';1611 m",
        "net;sta;lat;lon;elev;gain\nVV;LAV;-38,701;-71,651;1.611;0,5",
    ],
)
def test_usual_names_units_and_angles(tmp_path, text):
    (site,) = read_sites(saved(tmp_path, text))
    assert site.code == "VV.LAV"
    assert (site.latitude, site.longitude, site.elevation_m) == pytest.approx((-38.701, -71.651, 1611))


def test_velocities_in_metres_or_from_the_bottom_up(tmp_path):
    metres = "Depth (m),Vp (m/s),Vs (m/s)\n1500,5500,3125\n1500,4625,2630\n-3125,3500,2040"
    assert read_velocity(saved(tmp_path, metres)) == MODEL


@pytest.mark.parametrize(
    "text",
    [
        "2013-09-25 20:07:01.5",
        "2013/09/25 20:07:01.500 UTC",
        "2013-09-25T17:07:01.5-03:00",
        "2013-09-25 17:07:01.5 UTC-3",
        "20130925T200701.5",
        "20130925200701.5",
        "25.09.2013 20:07:01,5",
        "25 09 2013 20:07:01.5",
        "2013 9 25 20:07:01.5",
        "25. 9. 2013 20:07:01,5",
        "9/25/2013 8:07:01.5 PM",
        "25-Sep-2013 20:07:01.5",
        "25 de septiembre de 2013 8:07:01.5 p. m.",
        "41542.83821180556",
        "1380139621.5",
    ],
)
def test_spellings_of_a_time(tmp_path, text):
    (row,) = read_table(saved(tmp_path, f"time;x\n{text};1"), [Column("time", times)])
    assert row["time"] == pytest.approx(LAST_S, abs=1e-5)


def test_date_and_time_in_two_columns(tmp_path):
    text = "Evento;Estación;Fase;Fecha;Hora\n1;LAV;Pg;25/09/2013;20:07:01,5"
    assert read_picks(saved(tmp_path, text)) == [ListedPick("1", ".LAV", "P", LAST_S)]


@pytest.mark.parametrize(
    ("read", "text", "cause"),
    [
        (read_sites, "sta,lat,lon,elev\nA,-122.19,46.2,1600", "line 2.*swapped"),
        (read_sites, "sta,lat,lon,elev\nA,71.6W,38.7S,1600", "line 2.*swapped"),
        (read_sites, STATIONS + "VV,X,-71.7,-38.7,900", "line 5.*VV.X.*swapped"),
        (read_sites, STATIONS + "VV,X,-38.7,71.7,900", "line 5.*longitude the wrong sign"),
        (read_sites, "sta,lat,lon,elev\nA,5713000,262000,1600", "UTM"),
        (read_sites, "sta,lat,lon,elev\nA,46.2,-122.2,1.611\nB,46.1,-122.1,1.72", "kilometres"),
        (read_sites, "sta;lat;lon;elev\nA;46;-122;1,611", "decimal comma or a thousands separator"),
        (read_sites, "sta,lat,lon,elev\nA,46,2,-122,19,1611", "line 2.*decimal comma"),
        (read_sites, "sta,lat,lon\nA,46.2,-122.2", "no column for elevation_m"),
        (read_sites, "sta,lat,lon,elev\nA,,-122.2,1600", "line 2: lat is empty"),
        (read_sites, "sta,lat,lat,lon,elev\nA,46,47,-122,1600", "two columns"),
        (read_sites, STATIONS + "VV,LAV,-38.8,-71.7,900", "line 5.*twice"),
        (read_sites, "sta,lat,lon,elev\nLaguna Verde,46.2,-122.2,1600", "not a station code"),
        (read_sites, "", "empty"),
        (read_sites, b"\xd0\xcf\x11\xe0", "save it as .xlsx"),
        (read_sites, b"PK\x03\x04", "not a readable .xlsx"),
        (read_sites, "<html></html>", "not StationXML"),
        (read_velocity, "depth,vp,vs\n0,3500,2000", "metres a second"),
        (read_velocity, "depth,vp,vs\n0,3.5,2\n500,4,2.3", "line 3.*metres"),
        (read_velocity, "depth,vp,vs\n0,2,3.5", "swapped"),
        (read_velocity, "depth,vp,vs\n2,3.5,2\n-1,4,2.3", "line 3.*increase"),
        (read_velocity, "depth,vp,vs\n0,inf,2", "line 2.*not a number"),
        (read_picks, "event,sta,phase,time\n1,A,P,02/09/2013 07:15:45", "line 2.*day/month or month/day"),
        (read_picks, "event,sta,phase,time\n1,A,P,02 09 2013 07:15:45", "day/month or month/day"),
        (read_picks, "event,sta,phase,time\n1,A,P,07:15:45 2/9 2013", "day/month or month/day"),
        (read_picks, "event,sta,phase,time\n1,A,P,2013-09-02 15:45.2", "lacks its hour or its seconds"),
        (read_picks, '<?xml version="1.0"?>\n<quakeml/>', "XML or a web page"),
        (read_picks, "event,sta,phase,time\n1,A,P,13/09/25 07:15:45", "two-digit year"),
        (read_picks, "event,sta,phase,time\n1,A,P,15:45.0", "no date"),
        (read_picks, "event,sta,phase,time\n1,A,P,2013-09-02", "no time of day"),
        (read_picks, "event,sta,phase,time\n1,A,P,2013-09-02 07:15:45 CST", "time zone CST"),
        (read_picks, "event,sta,phase,time\n" + "1,A,P,9/25/2013 7:15\n" * 3, "dropped the seconds"),
        (read_picks, "event,sta,phase,time\n2.01408E+16,A,P,2013-09-02T07:15:45", "rounded the event_id"),
        (read_labels, 'file,label\na.mseed,"VT\nb.mseed,LP\n', "line 2.*quote"),
    ],
)
def test_what_is_ambiguous_or_wrong_is_named(tmp_path, read, text, cause):
    with pytest.raises(FumaroleError, match=f"table.csv: .*{cause}"):
        read(saved(tmp_path, text))


def test_a_guessed_code_page_is_reported_and_a_path_settles_it(tmp_path, caplog):
    name = "Ключ.mseed"
    (tmp_path / name).touch()
    path = saved(tmp_path, f"file,label\n{name},шлиф".encode("cp1251"))
    (row,) = read_table(path, [Column("file", paths), Column("label")])
    assert row["file"].exists()
    assert "line 2: not UTF-8" in caplog.text


def test_written_text_is_never_a_formula_and_reads_back(tmp_path):
    rows = [("=1+1", -2.5), ("@x", float("nan")), ('a,"b"', None)]
    write_table(tmp_path / "out.csv", ["label", "size"], rows)
    assert (tmp_path / "out.csv").read_text().splitlines()[1:3] == ["'=1+1,-2.5", "'@x,"]
    back = read_table(tmp_path / "out.csv", [Column("label"), Column("size", numbers, required=False)])
    assert [(row["label"], row["size"]) for row in back] == [("=1+1", -2.5), ("@x", None), ('a,"b"', None)]


@given(
    table=st.sampled_from(["stations", "velocity", "picks"]),
    at=st.integers(0, 170),
    junk=st.binary(max_size=6),
)
def test_damage_never_crashes_a_reader(tmp_path_factory, table, at, junk):
    text, read, expected = TABLES[table]
    path = saved(tmp_path_factory.getbasetemp(), text.encode()[:at] + junk + text.encode()[at + 2 :])
    try:
        assert type(read(path)) is type(expected)
    except FumaroleError as error:
        assert str(error).startswith(str(path))
