import datetime
import gzip
import zipfile

import numpy as np
import openpyxl
import pytest

import arvem_cvx as av

THETA = 10**3.2
CLEAN = "id,distance,max_power\n007,250.5,0.5\nZoë,1200,\n"


def check_clean(scenario):
    assert list(scenario.ids) == ["007", "Zoë"]
    assert scenario.gain == pytest.approx(THETA / np.array([250.5, 1200]) ** 3, rel=1e-12)
    assert scenario.max_power == pytest.approx([0.5, 2], rel=1e-9)


FORMS = {
    "clean": CLEAN,
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": "id   distance  max_power\n007  250.5  0.5\n Zoë 1200 2\n",
    "spaces and units": "id distance (km) max_power [mW]\n007 0.2505 500\nZoë 1.2 2000\n",
    "decimal commas": "id;distance;max_power\n007;250,5;0,5\nZoë;1200;\n",
    "grouped thousands": 'id,distance,max_power\n007,250.5,0.5\nZoë,"1,200.0",\n',
    "excel's separator line": "sep=;\nid;distance;max_power\n007;250,5;0,5\nZoë;1200;\n",
    "title": "Drive test, May\n\n" + CLEAN,
    "comments": "# by hand\nid,distance,max_power\n# first\n007,250.5,0.5\nZoë,1200,\n# end\n",
    "numpy's header": "# id distance max_power\n007 250.5 0.5\nZoë 1200 2\n",
    "empty rows": "\n,,\nid,distance,max_power\n\n007,250.5,0.5\n,,\nZoë,1200,\n\n",
    "index": ",id,distance,max_power\n0,007,250.5,0.5\n1,Zoë,1200,\n",
    "case and spaces": " ID , Distance ,MAX POWER\n 007 , 250.5 , 0.5\nZoë ,1200, \n",
    "header units": "vehicle_id,distance (km),Max_Power [mW]\n007,0.2505,500\nZoë,1.2,\n",
    "suffix units": "id,distance_m,max_power_dbm\n007,250.5,26.98970004336\nZoë,1200,\n",
    "row of units": "id,distance,max_power\n,km,mW\n007,0.2505,500\nZoë,1.2,\n",
    "row of no units": "id,distance,max_power (mW)\n-,-,-\n007,250.5,500\nZoë,1200,\n",
    "wide brackets": "id,distance（km）,max_power\n007,0.2505,0.5\nZoë,1.2,\n",
    "cell units": "id,distance,max_power\n007,250.5 m,500mW\nZoë,1.2 km,\n",
    "quoted": '"id","distance","max_power"\n"007","250.5","0.5"\n"Zoë","1200",""\n',
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_clean_result(write, form):
    check_clean(av.load(vehicles=write(FORMS[form])))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_marked_encodings(write, encoding):
    check_clean(av.load(vehicles=write(CLEAN, encoding=encoding)))


def test_a_code_page_is_guessed_aloud_or_named(write):
    with pytest.warns(av.ArvemWarning, match="read as cp1252"):
        check_clean(av.load(vehicles=write(CLEAN, encoding="cp1252")))
    path = write("id,distance\nАвтобус,100\n", encoding="cp1251")
    assert av.load(vehicles=path, encoding="cp1251").ids == ("Автобус",)


def test_gzip(write):
    check_clean(av.load(vehicles=write(gzip.compress(CLEAN.encode()), "fleet.csv.gz")))


@pytest.mark.parametrize(
    "text", ["Gain [dB]\n−70\n", "path_loss_db\n70\n", "gain\n-70 dB\n", "gain\n1E-07\n"]
)
def test_ways_to_give_a_gain(write, text):
    assert av.load(vehicles=write(text)).gain == pytest.approx([1e-7], rel=1e-12)


def test_latitude_and_longitude(write):
    scenario = av.load(vehicles=write("Lat,LON\n48.001,11\n"), rsu=(48, 11))
    assert (THETA / scenario.gain) ** (1 / 3) == pytest.approx([111.195], rel=1e-5)


def test_any_column_can_be_mapped(arvem, write):
    path = write("Kennzeichen;Abstand (km);note\nM-1;0,25;x\n")
    mapping = ["--column", "Kennzeichen=id", "--column", "Abstand=distance"]
    done = arvem("solve", "--vehicles", path, *mapping, "--json")
    (row,) = done.json["vehicles"]
    assert (row["id"], row["gain"]) == ("M-1", pytest.approx(THETA / 250**3))
    assert done.err.count("'note'") == 1


def test_a_near_miss_is_pointed_out(write):
    with pytest.warns(av.ArvemWarning, match="Did you mean max_power for 'max_powr'"):
        av.load(vehicles=write("distance,max_powr\n100,1\n"))


@pytest.mark.filterwarnings("ignore:.*ignored columns")
@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("gain\n1e-7\n-70\n", "row 3.*in dB"),
        ("lat,lon\n1500,20\n", "row 2.*metres"),
        ("x,y\n150,200\n", "row 2.*rsu=.X, Y."),
        ("id,distance\na,1\nb,2\na,3\n", "row 4: duplicate id 'a', first used in row 2"),
        ('id,distance\na,"1,234"\n', "row 2.*ambiguous.*decimal='comma'"),
        ("id;distance\na;1,234\n", "row 2.*ambiguous"),
        ("id;distance\na;1.234\nb;2,5\n", "row 2.*ambiguous"),
        ("id,distance\na,100\nb,1,234\n", "row 3: has 3 cells"),
        ("id,max_power,distance\na,1,100\nb,100\n", "row 3: has 2 cells"),
        ("id max_power distance note\na 1 100 x\nb 100 7\n", "row 3: has 3 cells"),
        ("id,distance,note\na,1,234,parked\n", "row 2: has 4 cells"),
        ("id,distance\na,nan\n", "row 2.*expected a length"),
        ("id,distance\na,3 GHz\n", "row 2.*is a frequency"),
        ("id,distance (W)\na,3\n", "not a unit of that"),
        ("id,distance\na,100\nTotal,100\n", "row 3.*totals"),
        ("distance,min_accuracy (%)\n100,0.85\n", "row 2.*85 %"),
        ("distance,gain\n100,1e-7\n", "row 2.*gain as well as distance"),
        ("id,distance\n", "fleet is empty"),
        ("100,200\n300,400\n", "no header"),
        ("", "is empty"),
    ],
)
def test_what_is_ambiguous_is_refused_with_row_and_remedy(write, text, words):
    with pytest.raises(av.InputError, match=f"fleet.csv.*{words}"):
        av.load(vehicles=write(text))


@pytest.mark.parametrize(("decimal", "metres"), [("point", 1234), ("comma", 12.34e-1)])
def test_the_decimal_mark_can_be_named(write, decimal, metres):
    scenario = av.load(vehicles=write("id;distance (km)\na;1,234\n"), decimal=decimal)
    assert scenario.gain == pytest.approx([THETA / (1000 * metres) ** 3])


@pytest.fixture
def workbook(tmp_path):
    def save(**sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / "fleet.xlsx")
        return tmp_path / "fleet.xlsx"

    return save


ROWS = [["ID", "distance (km)", "max_power"], ["007", 0.2505, "0,5"], ["Zoë", 1.2, None]]


def test_a_workbook_with_notes_a_title_and_a_margin(workbook):
    moved = [[], [None, "Drive test"], [], *([None, *row] for row in ROWS)]
    check_clean(av.load(vehicles=workbook(notes=[["Read me"]], blank=[], fleet=moved)))


def test_a_second_fleet_in_a_workbook_is_pointed_out(workbook):
    path = workbook(monday=ROWS, tuesday=[["id", "distance"], [7, 123.456], [8, "2,5 km"]])
    with pytest.warns(av.ArvemWarning, match="For 'tuesday', add sheet="):
        check_clean(av.load(vehicles=path))
    other = av.load(vehicles=path, sheet="tuesday")
    assert other.ids == ("7", "8")
    assert other.gain == pytest.approx(THETA / np.array([123.456, 2500]) ** 3)
    with pytest.raises(av.InputError, match="Did you mean 'tuesday'"):
        av.load(vehicles=path, sheet="tusday")


@pytest.mark.parametrize(
    ("cell", "words"), [("#DIV/0!", "#DIV/0!"), ("=1+1", "no saved value"), (True, "True")]
)
def test_a_cell_without_a_number_does_not_take_the_default(workbook, cell, words):
    rows = [[], [None, "distance", "max_power"], [None, 100, 1], [None, 200, cell]]
    with pytest.raises(av.InputError, match=f"row 4, column 'max_power'.*{words}"):
        av.load(vehicles=workbook(fleet=rows))


def test_a_workbook_with_clock_times(workbook):
    rows = [["time", "distance"], [datetime.time(0, 0, 1), 100], [datetime.time(0, 1, 2), 200]]
    assert av.load(vehicles=workbook(trace=rows), time=62).gain == pytest.approx([THETA / 8e6])


def test_a_stray_cell_cannot_exhaust_memory(workbook):
    path = workbook(fleet=ROWS)
    book = openpyxl.load_workbook(path)
    book["fleet"]["XFD1048576"] = 1
    book.save(path)
    with pytest.raises(av.InputError, match="16,384 columns"):
        av.load(vehicles=path)


def test_a_workbook_that_unpacks_without_end(workbook):
    path = workbook(fleet=ROWS)
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", b" " * 40_000_000)
    with pytest.raises(av.InputError, match="unpacks to"):
        av.load(vehicles=path)


def test_files_that_are_no_tables(workbook, write):
    cut = workbook(fleet=ROWS).read_bytes()[:2000]
    for content, words in [
        (cut, "damaged"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "Save it as xlsx"),
        (bytes(range(256)) + bytes(200), "not a text file"),
        (gzip.compress(CLEAN.encode())[:-9], "damaged"),
        (gzip.compress(b"distance\n" + b"1" * 50_000_000), "limit"),
    ]:
        with pytest.raises(av.InputError, match=words):
            av.load(vehicles=write(content))


def test_the_vehicle_limit(write, monkeypatch):
    monkeypatch.setattr("arvem_cvx.paper.files.fleets.vehicles.MAX_VEHICLES", 3)
    with pytest.raises(av.InputError, match="limit of 3 vehicles"):
        av.load(vehicles=write("distance\n1\n2\n3\n4\n"))


@pytest.mark.parametrize(
    ("header", "ignored", "spare"),
    [
        ("Distance (m),Altitude (m),gain", "Distance", "Altitude (m)"),
        ("id,Altitude (m),note", "note", "Altitude (m)"),
        ("max_power,max_power_2,gain", "1", "max_power_2"),
        ("speed,distanse,gain", "speed", "distanse"),
    ],
)
def test_no_hint_is_unwanted_or_leads_to_a_refusal(tmp_path, header, ignored, spare):
    path = tmp_path / "fleet.csv"
    path.write_text(f"{header}\n1,50,1e-7\n")
    with pytest.warns(av.ArvemWarning) as caught:
        av.load(vehicles=path, columns={ignored: "ignore"}, gain=1e-7)
    assert str(caught[0].message).endswith(f"ignored columns: '{spare}'.")
