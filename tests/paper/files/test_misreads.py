"""Files as drive tests, simulators and taxi fleets write them, each with its right value."""

import csv
import io
import math

import openpyxl
import pytest

import arvem_cvx as av
from arvem_cvx.common.output import csv_bytes
from arvem_cvx.paper.files.fleets.sources import open_table
from arvem_cvx.paper.files.fleets.trace import steps
from arvem_cvx.paper.files.moments import clock_seconds

pytestmark = pytest.mark.filterwarnings("ignore:.*ignored columns")
DEGREE = 6_371_008.8 * math.pi / 180


def metres(scenario):
    return pytest.approx(list((10**3.2 / scenario.gain) ** (1 / 3)), rel=1e-6)


def trace(path, **settings):
    """Each step's time and ids."""
    found = steps(open_table(path, settings), -math.inf, math.inf)
    return {time: list(fleet.ids) for time, fleet in found}


@pytest.mark.parametrize(
    ("title", "each"),
    [
        ("Distance (feet)", 0.3048),
        ("distance_in_miles", 1609.344),
        ("DistanceKm", 1000),
        ("dist【ＫＭ】", 1000),
        ("distance [yards]", 0.9144),
        *[(title, 1000) for title in ("Distance (in km)", "distanceInKm", "dist「km」", "dist:km")],
    ],
)
def test_a_unit_in_a_known_title(write, title, each):
    assert metres(av.load(vehicles=write(f"{title}\n100\n"))) == [100 * each]


@pytest.mark.parametrize(
    ("title", "each"),
    [
        *[(title, 1000) for title in ("rangekm", "Range (km) to RSU", "km_to_cell", "距离公里")],
        *[(title, 1000) for title in ("Range (km) (mean)", "RANGE_KM_3D", "Range/km", "km")],
        *[(title, 0.3048) for title in ("RangeFt", "range.ft", "Range in feet")],
        *[(title, 1000) for title in ("Abstand in Kilometern", "距離キロメートル", "Путь в км")],
        *[(title, 1) for title in ("kmeans_range", "range_occupied", "aircraft", "parameter")],
        ("RANGEFT", 0.3048),
        ("distancia_millas", 1609.344),
        *[(title, 1) for title in ("shift", "range_min", "Range", "d_2", "range_s")],
    ],
)
def test_a_mapped_column_keeps_its_unit(write, title, each):
    scenario = av.load(vehicles=write(f"id,{title}\na,100\n"), columns={title: "distance"})
    assert metres(scenario) == [100 * each]


@pytest.mark.parametrize(
    "title",
    ["TxPowerdBm", "txpowerdbm", "功率（dBm）", "功率dBm", "dBm_tx", "P[dB(mW)]", "powerdbmmax"],
)
def test_a_mapped_power_in_dbm(write, title):
    path = write(f"distance,{title}\n100,20\n")
    assert av.load(vehicles=path, columns={title: "max_power"}).max_power == pytest.approx([0.1])


@pytest.mark.parametrize(
    ("title", "key"),
    [
        ("Range (ticks)", "distance"),
        ("tx_dB", "max_power"),
        ("RSRP_dBm", "gain"),
        ("r_ms", "x"),
        ("range_nm", "distance"),
        ("range_x10", "distance"),
        ("P (0.1 dBm)", "max_power"),
        ("TX_MW", "max_power"),
    ],
)
def test_a_unit_that_does_not_fit_is_never_dropped(write, title, key):
    with pytest.raises(av.InputError, match="not a unit of that"):
        av.load(vehicles=write(f"id,{title}\na,100\n"), columns={title: key})


def test_a_mapped_unit_with_a_factor(write):
    scenario = av.load(
        vehicles=write("distance,P\n100,200\n"), columns={"P": "max_power (0.1 dBm)"}
    )
    assert scenario.max_power == pytest.approx([0.1])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("title", ["unit", "Distance Units"])
def test_a_column_of_units(write, title):
    assert metres(av.load(vehicles=write(f"distance,{title}\n2,km\n50,m\n60,\n"))) == [2000, 50, 60]


def test_a_column_that_numbers_the_units_is_not_one(write):
    assert metres(av.load(vehicles=write("distance,unit\n20,7\n50,m\n"))) == [20, 50]


@pytest.mark.parametrize("cells", ["48.01S,11.5W", "S 48.01,W 11.5", "48°00'36″S,-11°30'"])
def test_hemispheres_and_minutes(write, cells):
    assert metres(av.load(vehicles=write(f"lat,lon\n{cells}\n"), rsu=(-48, -11.5))) == [
        DEGREE / 100
    ]


def test_a_first_row_with_no_value_is_not_a_header(write):
    columns = {"1": "id", "2": "distance"}
    assert list(av.load(vehicles=write("a,,1\nb,250,1\n"), columns=columns, gain=1e-7).ids) == [
        "a",
        "b",
    ]
    with pytest.raises(av.InputError, match=r"row 1.*'NaN'"):
        av.load(vehicles=write("a,NaN\nb,250\n"), columns=columns)


@pytest.mark.filterwarnings("ignore:.*(as a title|pandas)")
@pytest.mark.parametrize(
    ("text", "number"),
    [
        ("250,1\n400,2\n", 1),
        ("250\n400\n", 1),
        ("a 250,0 1,5\nb 400,0 2,5\n", 2),
        ("# note\nb;250\nc;400\n", 2),
        ("Track\n0,2,255,My Track\n0\n1,250,3\n2,400,4\n", 2),
        ("Wagen,Abstand (km)\na,0.25\nb,0.4\n", 2),
        ("Wagen,Abstand\n,km\na,0.25\nb,0.4\n", 2),
        (",0,1\n0,7,250\n1,8,400\n", 1),
        ("id,2019,2020\na,250,1\nb,400,1\n", 2019),
    ],
)
def test_columns_by_number(write, text, number):
    assert metres(av.load(vehicles=write(text), columns={str(number): "distance"})) == [250, 400]


def test_a_workbook_with_no_header(tmp_path):
    book = openpyxl.Workbook()
    book.active.append([250.125, 1])
    book.active.append([400, 2])
    book.save(tmp_path / "t.xlsx")
    scenario = av.load(vehicles=tmp_path / "t.xlsx", columns={"1": "distance"})
    assert metres(scenario) == [250.125, 400]


def test_two_coordinates_in_one_cell(write):
    path = write("156;2014-02-01 00:00:00.739166+01;POINT(41.002 12.5)\n")
    columns = {"1": "id", "2": "time", "3": "latitude,longitude"}
    scenario = av.load(vehicles=path, columns=columns, rsu=(41, 12.5), time=1391209200.739166)
    assert metres(scenario) == [0.002 * DEGREE]


@pytest.mark.parametrize(
    "text",
    [
        "id,distance,note\na,100,parked\nb,200\n",
        "id,distance,max_power\na,100,2\nb,200\n",
        "id,distance,note\na,100,parked, then towed\nb,200,\n",
        "id,distance\na,100,parked\nb,200\n",
    ],
)
def test_ragged_rows(write, text):
    with pytest.warns(av.ArvemWarning, match="fewer cells|beyond the header"):
        assert metres(av.load(vehicles=write(text))) == [100, 200]


@pytest.mark.parametrize(
    ("title", "cell", "key", "words"),
    [
        ("RSRP", -84, "gain (dB)", "received power"),
        ("ss_sinr", 3, "gain (dB)", "not a channel's gain"),
        ("h", 88.5, "gain", "path loss"),
        ("pl", 400, "path_loss", "weaker than any"),
    ],
)
def test_an_implausible_gain_is_questioned(write, title, cell, key, words):
    with pytest.warns(av.ArvemWarning, match=words):
        av.load(vehicles=write(f"{title}\n{cell}\n"), columns={title: key})


@pytest.mark.parametrize("keys", [{"gain": "90 dB"}, {"vehicles": [{"gain": "90 dB"}]}])
def test_so_is_one_in_a_scenario(keys):
    with pytest.warns(av.ArvemWarning, match="path loss"):
        av.load(keys)


def test_a_bandwidth_meant_for_all():
    with pytest.warns(av.ArvemWarning, match="each vehicle 20 MHz.*set total_bandwidth"):
        av.load(bandwidth="20MHz")
    assert av.load(total_bandwidth="20MHz").bandwidth.sum() == pytest.approx(20e6)
    assert av.load(bandwidth="20MHz", total_bandwidth="600MHz").bandwidth[0] == 20e6


@pytest.mark.parametrize(
    ("encoding", "ids"),
    [
        ("gbk", ["京A12345"]),
        ("gbk", ["沪B67890", "粤C24680"]),
        ("gbk", ["出租车一", "公交"]),
        ("cp932", ["品川300あ1234", "横浜500さ5678"]),
        ("cp932", ["バス1", "タクシー2"]),
        ("cp932", ["車両1", "車両2"]),
        ("cp932", ["ﾄﾗｯｸ1", "ﾀｸｼｰ2"]),
        ("cp949", ["12가3456", "34나7890"]),
        ("big5", ["計程車1", "公車2"]),
        ("cp1251", ["Автобус", "Трамвай", "Маршрутное такси"]),
        ("cp1252", ["Ärger", "Bob’s", "Größe"]),
    ],
)
def test_ids_in_a_code_page(write, encoding, ids):
    path = write("id,distance\n" + "".join(f"{name},100\n" for name in ids), encoding=encoding)
    with pytest.warns(av.ArvemWarning, match="not UTF-8"):
        assert list(av.load(vehicles=path).ids) == ids


def test_control_characters_are_spelled_out_in_a_csv():
    text = csv_bytes([["a\x1b[31m", "\0=1", "b\x9b\u202e", "two\nlines"]]).decode()
    assert next(csv.reader(io.StringIO(text))) == [
        *(r"a\x1b[31m", r"\x00=1", r"b\x9b\u202e"),
        "two\nlines",
    ]


@pytest.mark.parametrize(
    "text",
    [
        "2019.12.16_13.40.04",
        "2019/12/16 13:40:04",
        "2019-12-16 13:40:04 UTC",
        "2019-12-16 14:40:04.000+01",
        "2019-12-16 08:40:04 -0500",
        "2019-12-16_13-40-04",
        "2019-12-16-13-40-04",
        "2019-12-16 13:40:04:000",
        "2019年12月16日 13:40:04",
        "20191216134004",
        "20191216T134004Z",
        "16.12.2019 13:40:04",
        "16/12/2019 13:40:04",
        "12/16/19 1:40:04 PM",
        "16-Dec-2019 13:40:04",
        "December 16, 2019 1:40:04 pm",
        "Mon, 16 Dec 2019 13:40:04 GMT",
        "Mon Dec 16 13:40:04 2019",
        "Mon Dec 16 14:40:04 CET 2019",
        "2019-12-16 14:40:04 +0100 CET",
        "2019-12-16T14:40:04+01:00[Europe/Paris]",
        "2019年12月16日 22時40分04秒 JST",
        "2019/12/16 下午 1:40:04",
        "2019. 12. 16. 오후 1:40:04",
        "16.12.19 1:40:04 p.m.",
        "20191216134004.0",
    ],
)
def test_spellings_of_a_time(text):
    assert clock_seconds(text) == 1576503604


@pytest.mark.parametrize("text", ["2019-13-16 10:00:00", "2019.12.16_25.00.00", "13:40", "2019.5"])
def test_what_is_no_sure_time(text):
    assert clock_seconds(text) is None


@pytest.mark.parametrize("zeros", [3, 6, 9])
def test_unix_times_finer_than_seconds(write, zeros):
    first, second = (t * 10**zeros for t in (1300000000, 1300000005))
    path = write(f"id,timestamp,distance\na,{first},100\na,{second},200\n")
    with pytest.warns(av.ArvemWarning, match="too large for seconds"):
        assert list(trace(path)) == [1300000000, 1300000005]
    with pytest.warns(av.ArvemWarning, match="too large for seconds"):
        assert metres(av.load(vehicles=path, time=str(second))) == [200]


def test_a_later_row_shows_the_order_of_day_and_month(write):
    first, second = trace(write("date,distance\n12/01/2020 10:00,100\n13/01/2020 10:00,100\n"))
    assert second - first == 86400


def test_a_date_beside_the_time(write):
    path = write("id,date,time,distance\na,2021-05-04,23:59:59,100\na,2021-05-05,00:00:01,200\n")
    assert list(trace(path)) == [86399, 86401]
    assert metres(av.load(vehicles=path, time="2021-05-05 00:00:01")) == [200]


@pytest.mark.parametrize("date", ["01/02/2020", "Monday"])
def test_a_date_that_never_changes_is_not_questioned(write, date):
    assert list(trace(write(f"date,time,distance\n{date},0:00:01,9\n{date},0:00:02,9\n"))) == [1, 2]


def test_a_scene_for_each_vehicle(write):
    path = write("id,scene,distance\na,urban,100\nb,rural,200\n")
    with pytest.warns(av.ArvemWarning, match="'scene' changes.*add recording=NAME"):
        assert metres(av.load(vehicles=path)) == [100, 200]
    assert metres(av.load(vehicles=path, recording="rural")) == [200]


def test_midnight_is_questioned_only_within_one_vehicle(write):
    assert list(trace(write("id,time,distance\na,23:59:59,9\nb,00:00:01,9\n"))) == [1, 86399]
    with pytest.warns(av.ArvemWarning, match="past midnight"):
        trace(write("id,time,distance\na,23:59:59,9\na,00:00:01,9\n"))


def test_a_log_whose_last_row_breaks_off(write):
    with pytest.warns(av.ArvemWarning, match="row 3: breaks off"):
        assert trace(write("id,time,lat,lon\na,0,40.002,116\na,1,40.0")) == {0: ["a"]}
    with pytest.raises(av.InputError, match="row 2: has 3 cells"):
        trace(write("id,time,lat,lon\na,0,40.0\na,1,40.002,116\n"))


@pytest.mark.parametrize("title", ["datetime", "frame"])
def test_a_vehicle_for_each_row_is_one_fleet(write, title):
    assert metres(av.load(vehicles=write(f"id,{title},distance\na,1,100\nb,2,200\n"))) == [100, 200]


@pytest.mark.parametrize("name", ["", "a,"])
def test_a_repeated_fix_and_a_lost_one(write, name):
    rows = ["0,40.002,116", "0,40.002,116", "1,40.003,116", "1,40.0031,116", "2,-,-", "3,40,116"]
    header = f"{name and 'id,'}time,lat,lon\n"
    path = write(header + "".join(f"{name}{row}\n" for row in rows))
    with pytest.warns(av.ArvemWarning, match="nearly its position|no position"):
        assert [len(ids) for ids in trace(path).values()] == [1, 1, 0, 1]


def test_logs_joined_end_to_end(write):
    assert trace(write("id,time,distance\na,0,9\nid,time,distance\nb,0,9\n")) == {0: ["a", "b"]}


def sumo(prefix, lane):
    names = [prefix + name for name in ("id", "x", "y", "type", "lane", "edge")]
    walker, car = "p;5;6;walker;;E0", f"v;300;400;DEFAULT_VEHTYPE;{lane}"
    rows = ["0.00;;;;;;", f"1.00;{walker if prefix == 'person_' else car}", f"2.00;{car}"]
    rows += [f"2.00;{walker}", "2.00;q;7;8;DEFAULT_PEDTYPE;;E0"]
    return "\n".join([";".join(["timestep_time" if prefix else "time", *names]), *rows])


@pytest.mark.parametrize(
    ("prefix", "lane"),
    [("vehicle_", "E0_1;"), ("person_", "E0_1;"), ("", "E0_1;"), ("person_", ";E0")],
)
def test_pedestrians_in_sumos_csv(write, prefix, lane):
    first = [] if prefix == "person_" else ["v"]
    assert trace(write(sumo(prefix, lane))) == {0: [], 1: first, 2: ["v"]}


def test_pedestrians_under_retyped_titles(write):
    header, _, rows = sumo("vehicle_", "E0_1;").partition("\n")
    assert trace(write(header.replace("_", " ").title() + "\n" + rows))[2] == ["v"]


def test_a_mesoscopic_run_keeps_its_vehicles_and_owns_to_a_doubt(write):
    with pytest.warns(av.ArvemWarning, match="'w' was taken as a vehicle"):
        found = trace(write(sumo("vehicle_", ";E0") + "\n3.00;w;1;2;bus;;E0"))
    assert (found[1], found[3]) == (["v"], ["w"])


def test_sumos_converter_gives_persons_their_own_columns(write):
    header = "timestep_time;vehicle_id;vehicle_x;vehicle_y;person_id;person_x;person_y\n"
    assert trace(write(header + "0;v;300;400;;;\n0;;;;p;5;6\n")) == {0: ["v"]}


def test_metres_in_the_unit_of_a_latitude(write):
    path = write("latitude (m),longitude (m)\n1300,2400\n")
    assert metres(av.load(vehicles=path, rsu=(1000, 2000))) == [500]
