import gzip

import numpy as np
import pytest
from support import STEPS, sumo_csv, sumo_xml

import arvem_cvx as av

RSU = (400, 400)
GEO = {0: {"a": (13.404954, 52.521008)}, 1: {"a": (13.404954, 52.522008)}}


def distances(scenario):
    return (10**3.2 / scenario.gain) ** (1 / 3)


BY_VEHICLE = "Vehicle,Time (ms),x,y\na,0,100,400\na,1000,400,300\nb,1000,400,900\nb,3000,430,440\n"
FORMS = {
    "xml": sumo_xml(STEPS).encode(),
    "gzip": gzip.compress(sumo_xml(STEPS).encode()),
    "utf-16": sumo_xml(STEPS).encode("utf-16"),
    "no header": sumo_xml(STEPS, header=False).encode(),
    "clock": sumo_xml(STEPS, stamp="00:00:{:02}").encode(),
    "csv": sumo_csv(STEPS).encode(),
    "csv.gz": gzip.compress(sumo_csv(STEPS).encode()),
    "sorted by vehicle": BY_VEHICLE.encode(),
}


@pytest.mark.filterwarnings("ignore:.*ignored columns")
@pytest.mark.parametrize("time", [1, "00:00:01", "1000 ms"])
@pytest.mark.parametrize("form", FORMS)
def test_time_picks_the_step(write, form, time):
    scenario = av.load(vehicles=write(FORMS[form], "trace"), time=time, rsu=RSU)
    assert scenario.ids == ("a", "b")
    assert distances(scenario) == pytest.approx([100, 500])


@pytest.mark.parametrize(
    ("time", "words"),
    [
        (None, "pick a step.*are 0, 1, 2, 3"),
        (1.5, "no step at time 1.5.*0, 1, 2, 3"),
        (2, "empty at this time"),
    ],
)
def test_without_a_good_time_the_times_are_listed(write, time, words):
    with pytest.raises(av.InputError, match=words):
        av.load(vehicles=write(sumo_xml(STEPS)), time=time, rsu=RSU)


def test_a_long_list_of_times_is_abridged(write):
    path = write("time,distance\n" + "".join(f"{t},100\n" for t in range(50)))
    with pytest.raises(av.InputError, match=r"50 times.*0, 1, 2, \.\.\., 49; the nearest is 7"):
        av.load(vehicles=path, time=7.2)


def test_one_step_needs_no_time_and_a_plain_table_takes_none(write):
    assert len(av.load(vehicles=write("time,distance\n5,100\n5,200\n"))) == 2
    with pytest.raises(av.InputError, match="no time column"):
        av.load(vehicles=write("distance\n100\n"), time=5)


def test_the_geo_option_is_read_from_the_header(write):
    scenario = av.load(vehicles=write(sumo_xml(GEO, geo=True)), time=1, rsu=(52.520008, 13.404954))
    assert distances(scenario) == pytest.approx([222.39], rel=1e-4)


@pytest.mark.filterwarnings("ignore:.*ignored columns")
@pytest.mark.parametrize("text", [sumo_csv(GEO), sumo_xml(GEO, header=False)])
def test_unmarked_degrees_are_not_taken_for_metres(write, text):
    given = {"vehicles": write(text), "time": 1, "rsu": (52.520008, 13.404954)}
    with pytest.raises(av.InputError, match="coordinates='degrees'"):
        av.load(**given)
    assert distances(av.load(**given, coordinates="degrees")) == pytest.approx([222.39], rel=1e-4)


def test_one_step_near_the_origin_is_judged_by_the_whole_trace(write):
    path = write("time,x,y\n0,12.34567,45.6789\n1,900,45\n")
    scenario = av.load(vehicles=path, time=0, rsu=(0, 0))
    assert distances(scenario) == pytest.approx([np.hypot(12.34567, 45.6789)])


def test_a_geo_flag_on_a_network_in_metres(write):
    with pytest.raises(av.InputError, match="coordinates='metres'"):
        av.load(vehicles=write(sumo_xml(STEPS, geo=True)), time=1, rsu=RSU)


def test_a_trace_that_breaks_off_gives_its_whole_steps_only(write):
    text = sumo_xml(STEPS)
    path = write(text[: text.index('<vehicle id="b"')])
    assert av.load(vehicles=path, time=0, rsu=RSU).ids == ("a",)
    with pytest.raises(av.InputError, match=r"breaks off in the step at time '1\.00'"):
        av.load(vehicles=path, time=1, rsu=RSU)


def test_an_attribute_can_be_mapped(write):
    given = {"vehicles": write(sumo_xml(STEPS)), "time": 0, "rsu": RSU}
    assert av.load(**given, columns={"speed": "max_power"}).max_power == pytest.approx([1.5])
    with pytest.raises(av.InputError, match="sped"):
        av.load(**given, columns={"sped": "max_power"})


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('<!DOCTYPE x [<!ENTITY a "b">]><fcd-export/>', "entity"),
        ("<fcd-export>" + "<a>" * 100, "nested"),
        ("<fcd-export><!--" + "a" * 20_000_000, "longer than the limit"),
        ('<?xml version="1.0"?><routes/>', "--fcd-output"),
        ("<fcd-export>\n<timestep time=1>", "line 2: is not valid XML"),
        ("<fcd-export/>", "no steps"),
    ],
    ids=range(6),
)
def test_bad_xml(write, text, words):
    with pytest.raises(av.InputError, match=words):
        av.load(vehicles=write(text), time=0, rsu=RSU)
