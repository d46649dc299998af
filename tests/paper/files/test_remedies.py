"""Each remedy is cut out of the message that offers it, and followed."""

import re
import shlex

import pandas as pd
import pytest

import arvem_cvx as av

OPTION = r"--(?:set|column) (?:'(?:[^']|'\"'\"')*'|[^\s,]*[^\s,.])"
TRACKS = "case_id,track_id,timestamp_ms,distance\n1,1,100,50\n2,1,100,70\n"
SURVEY = "Longitude,Latitude,Altitude (m),Distance (m),Path Loss (dB)\n11,48.001,50,240,58\n"
TAXIS = "TaxiNo,when,distance\nA,10:00:00,50\nA,10:00:05,60\n"

# The file, the first options, which of the message's options to add, and the distances then read.
CASES = {
    "an unknown unit": ("Distance (Fuß)\n1000\n", "", [0], {"UNIT": "ft"}, [304.8]),
    "on a mapped column": (
        "Bob's range (ticks)\n2\n",
        '--column "Bob\'s range=distance"',
        [0],
        {"UNIT": "km"},
        [2000],
    ),
    "in the row of units": (
        "distance,max_power\nFuß,W\n1000,1\n",
        "",
        [0],
        {"UNIT": "ft"},
        [304.8],
    ),
    "dB for a power": ("distance,max_power (dB)\n100,20\n", "", [0], {}, [100]),
    "or passing over it": ("distance,max_power (dB)\n100,20\n", "", [1], {}, [100]),
    "a path loss": ("gain (dB)\n58\n", "", [0], {}, [1000]),
    "a negative loss": ("path_loss\n-58\n", "", [0], {}, [1000]),
    "two columns": ("distance,dist\n100,200\n", "", [0], {}, [100]),
    "two of one name": ("distance,distance\n100,200\n", "", [0], {}, [100]),
    "two ways": ("distance,path_loss\n100,58\n", "", [0], {}, [1000]),
    "three ways": (SURVEY, "", [0, 1, 2], {}, [1000]),
    "three ways, and rsu": (SURVEY, "--set rsu=48,11", [0, 1], {}, [111.195]),
    "three ways, and radius": (SURVEY, "--set radius=1km", [0, 1, 2], {}, [240]),
    "half a way left": (SURVEY, "--column Latitude=ignore", [0, 1], {}, [1000]),
    "a way with a gap": ("gain,distance\n1e-7,100\n,200\n", "", [0], {}, [100, 200]),
    "a mapped way": ("gain,Weg\n1e-7,100\n", "--column Weg=distance", [0], {}, [100]),
    "a way in reserve": ("distance,x,y,x_center\n100,300,400,5\n", "", [0, 1, 2], {}, [100]),
    "a way in degrees": (
        "distance,x,y\n100,11,48\n",
        "--set coordinates=degrees",
        [0, 1],
        {},
        [100],
    ),
    "another name": ("Abstand\n100\n", "", [0], {"NAME": "Abstand"}, [100]),
    "another name, with ids": ("id,Abstand\na,100\n", "", [0], {"NAME": "Abstand"}, [100]),
    "no header": ("250,1\n400,2\n", "", [1], {"NUMBER": "1"}, [250, 400]),
    "no rsu": ("x,y\n300,400\n", "", [0], {"rsu=X": "rsu=0,0"}, [500]),
    "a decimal point": ('id,distance\na,"12,345"\n', "", [0], {}, [12345]),
    "a decimal comma": ('id,distance\na,"12,345"\n', "", [1], {}, [12.345]),
    "metres as degrees": ("lat,lon\n1300,2400\n", "--set rsu=1000,2000", [0], {}, [500]),
    "degrees as metres": ("x,y\n11.00001,48.001\n", "--set rsu=48,11.00001", [0], {}, [111.195]),
    "frames": ("track_id,frame,distance\n1,1,50\n1,2,60\n2,1,70\n", "", [0, 1], {}, [50, 70]),
    "no frames": ("step,distance\n1,50\n2,60\n", "", [2], {}, [50, 60]),
    "recordings": (TRACKS, "", [0], {}, [50]),
    "a step": ("time,distance\n1,50\n2,60\n", "", [0], {"SECONDS": "2"}, [60]),
    "no trace": ("id,time,distance\na,1,50\nb,2,60\n", "", [1], {}, [50, 60]),
    "no time": ("time,distance\nn/a,50\n", "", [0], {}, [50]),
    "a missed time": ("id,t,distance\na,1,50\na,1,50\n", "", [0], {"NAME": "t"}, [50]),
    "the first repeat": ("id,time,distance\na,1,50\na,1,60\n", "", [0], {}, [50]),
    "the last repeat": ("id,time,distance\na,1,50\na,1,60\n", "", [1], {}, [60]),
    "a title and a number": (
        "id,Weg (Fuß)\na,1000\n",
        "--column 2=distance",
        [0],
        {"UNIT": "ft"},
        [304.8],
    ),
    "a factor": ("distance (x100 m)\n2\n", "", [0], {"UNIT": "100 m"}, [200]),
    "two units": ("distance (m),id\nkm,\n2,a\n", "", [0], {"UNIT": "km"}, [2000]),
    "a linear path loss": ("path_loss\n1.584893e-6\n", "", [0], {}, [1000]),
    "an rsu in metres": ("lat,lon\n30,40\n", "--set rsu=330,440", [0], {}, [500]),
    "a trace by other names": (TAXIS, "--set time=10:00:05", [0, 1], {}, [60]),
    "or none": (TAXIS, "", [2], {}, [50, 60]),
    "two days": ("date,time,distance\n2021-05-04,5,50\n2021-05-05,5,60\n", "", [0, 1], {}, [50]),
    "hours": ("time,distance\n10:01,50\n10:02,60\n", "--set time=36120", [0], {}, [60]),
    "minutes": ("time,distance\n10:01.5,50\n10:02,60\n", "--set time=601.5", [1], {}, [50]),
    "a format": (
        "time,distance\n13.40.04,50\n13.40.05,60\n",
        "--set time=13:40:05",
        [0],
        {"FORMAT": "%H.%M.%S"},
        [60],
    ),
    "the year first": (
        "time,distance\n08/02/03 10:00,50\n08/02/04 10:00,60\n",
        "--set time=2008-02-04T10:00",
        [2],
        {},
        [60],
    ),
    "the day first": (
        "time,distance\n01/02/2020 10:00,50\n02/01/2020 10:00,60\n",
        "--set time=2020-02-01T10:00",
        [0],
        {},
        [50],
    ),
    "the month first": (
        "time,distance\n01/02/2020 10:00,50\n02/01/2020 10:00,60\n",
        "--set time=2020-02-01T10:00",
        [1],
        {},
        [60],
    ),
}


def options_in(message):
    return re.findall(OPTION + r"(?:\"'\"'[^']*')*", " ".join(message.split()))


def distances(done):
    assert done.status == 0, done.err
    return [(10**3.2 / row["gain"]) ** (1 / 3) for row in done.json["vehicles"]]


@pytest.mark.parametrize("case", CASES)
def test_a_remedy_works_when_followed(arvem, write, case):
    text, options, chosen, blanks, metres = CASES[case]
    command = ["scenario", "--json", "--vehicles", write(text), *shlex.split(options)]
    refused = arvem(*command)
    assert refused.status == 2
    offered = options_in(refused.err.split("error:")[1])
    remedy = " ".join(offered[n] for n in chosen)
    for blank, value in blanks.items():
        assert blank in remedy
        remedy = remedy.replace(blank, value)
    assert distances(arvem(*command, *shlex.split(remedy))) == pytest.approx(metres, rel=1e-5)


HEADER = SURVEY.partition("\n")[0]
BLANKS = {"UNIT": "ft", "SECONDS": "2", "X,Y": "0,0", "X, Y": "0, 0"}
SEVERAL = {
    "one fault, three ways": (SURVEY, [1000]),
    "a negative loss": (f"{HEADER}\n11,48,50,240,-58\n", [1000]),
    "metres as degrees": (f"{HEADER}\n1100,4800,50,240,58\n", [1000]),
    "a word for a distance": (f"{HEADER}\n11,48,50,far,58\n", [1000]),
    "a negative distance": (f"{HEADER}\n11,48,50,-1,58\n", [1000]),
    "an unknown unit": ("max_power (dB),Distance (Fuß),Path Loss (dB)\n20,240,58\n", [73.152]),
    "a power for a loss": (SURVEY.replace("(dB)", "(dBm)"), [240]),
    "two units": ("Distance (Fuß),max_power (dB)\n1000,20\n", [304.8]),
    "two columns and two ways": ("distance,dist,x,y\n100,2,300,400\n", [100]),
    "a step, a unit and rsu": ("time,x,y,max_power (dB)\n1,30,40,9\n2,300,400,9\n", [500]),
}


def last_remedy(message):
    remedy = message.rpartition(" add ")[2]
    for blank, value in BLANKS.items():
        remedy = remedy.replace(blank, value)
    return remedy


@pytest.mark.parametrize("case", SEVERAL)
def test_one_remedy_mends_every_fault_of_a_table(arvem, write, case):
    text, metres = SEVERAL[case]
    command = ["scenario", "--json", "--vehicles", write(text)]
    remedy = last_remedy(arvem(*command).err)
    assert distances(arvem(*command, *shlex.split(remedy))) == pytest.approx(metres, rel=1e-5)


@pytest.mark.filterwarnings("ignore::arvem_cvx.ArvemWarning")
@pytest.mark.parametrize("read", [pd.read_csv, str])
@pytest.mark.parametrize("case", SEVERAL)
def test_in_python_the_remedy_is_arguments(write, case, read):
    text, metres = SEVERAL[case]
    vehicles = read(write(text))
    with pytest.raises(av.InputError) as refused:
        av.load(vehicles=vehicles)
    assert "--" not in str(refused.value)
    scenario = av.load(vehicles=vehicles, **eval(f"dict({last_remedy(str(refused.value))})"))
    assert (10**3.2 / scenario.gain) ** (1 / 3) == pytest.approx(metres, rel=1e-5)


def test_in_python_a_remedy_keeps_the_columns_that_were_mapped(write):
    with pytest.raises(av.InputError, match=r"columns={'Weg': 'distance', 'gain': 'ignore'}"):
        av.load(vehicles=write("gain,Weg\n1e-7,100\n"), columns={"Weg": "distance"})


def test_a_replay_is_told_every_fault_too(arvem, write):
    trace = write("time,x,y,max_power (dB)\n1,30,40,20\n2,300,400,20\n")
    command = ["replay", trace, "--method", "farc", "--backend", "direct", "--out", "steps.csv"]
    assert arvem(*command, *shlex.split(last_remedy(arvem(*command).err))).status == 0


def test_a_fault_that_a_remedy_would_cause_is_not_reported(arvem, write):
    refused = arvem("scenario", "--vehicles", write("Path Loss (dBm)\n58\n"))
    assert "is not a unit" in refused.err
    assert "Fault 2" not in refused.err


@pytest.mark.parametrize(
    ("text", "options", "then", "metres"),
    [
        ("# all in feet\ndistance\n1000\n", "", "", [304.8]),
        ("x (km),y\n3,4\n", "--set rsu=0,0", "", [5000]),
        ("lat,lon\n30,40\n", "--set rsu=0,0", "", [50]),
        ("lat,lon\n0,0\n48.001,11\n48.001,11\n", "--set rsu=48,11", "", [111.195] * 2),
        ("t,distance\n1,50\n2,60\n", "", "--set time=2", [60]),
        ("time,distance\n1,50\n2,60\n2,70\n3,80\n", "--set time=2", "", [60]),
        ("time,distance\n134004,50\n134105,60\n", "", "--set time=13:41:05", [60]),
        ("time,distance\n20191216,50\n20191217,60\n", "", "--set time=2019-12-17", [60]),
        ("time,distance\n191216134004,50\n191216134104,60\n", "", "--set time=1576503664", [60]),
        ("time,distance\n43815.4166666667,50\n43815.5,60\n", "", "--set time=43815.5days", [60]),
        (
            "time,distance\n19/12/16 10:00,50\n19/12/17 10:00,60\n",
            "",
            "--set time=1576576800",
            [60],
        ),
    ],
)
def test_so_does_the_remedy_in_a_warning(arvem, write, text, options, then, metres):
    command = ["scenario", "--json", "--vehicles", write(text), *shlex.split(options)]
    remedy = options_in(arvem(*command).err.split("error:")[0])[0]
    done = arvem(*command, *shlex.split(f"{remedy} {then}"))
    assert distances(done) == pytest.approx(metres, rel=1e-5)
    assert remedy not in options_in(done.err)


@pytest.mark.parametrize(
    ("text", "words", "edited", "metres"),
    [
        ("id distance note\na 50\n", 'empty cell as ""', 'id distance note\na 50 ""\n', [50]),
        ("id,distance\na,12,5\n", "quote any cell", 'id,distance\na,"12,5"\n', [12.5]),
        ("id,distance\n#a,50\n", "quote its id", 'id,distance\n"#a",50\n', [50]),
        ("gain\n-58\n", "'-58 dB'", "gain\n-58 dB\n", [1000]),
        ("gain\n-58\n", "'gain (dB)'", "gain (dB)\n-58\n", [1000]),
    ],
)
def test_and_an_edit_that_a_message_asks_for(arvem, write, text, words, edited, metres):
    assert words in " ".join(arvem("scenario", "--vehicles", write(text)).err.split())
    assert distances(arvem("scenario", "--json", "--vehicles", write(edited))) == pytest.approx(
        metres
    )


def test_the_other_code_page_that_a_warning_names(arvem, write):
    command = ["scenario", "--json", "--vehicles", write("id,distance\n뒷1,50\n", encoding="cp949")]
    done = arvem(*command, *shlex.split(options_in(arvem(*command).err)[0]))
    assert (done.json["vehicles"][0]["id"], done.err) == ("뒷1", "")


def test_a_listed_time_picks_its_step(arvem, write):
    path = write("time,distance\n2014-02-01 00:00:00.739166,100\n2014-02-01 00:00:01.148457,10\n")
    time = re.search(r"are\s+([\d.]+)", arvem("scenario", "--vehicles", path).err)[1]
    done = arvem("scenario", "--json", "--vehicles", path, "--set", f"time={time}")
    assert done.json["vehicles"][0]["gain"] == pytest.approx(10**3.2 / 100**3)


def test_ignoring_the_time_is_not_offered_where_ids_repeat(arvem, write):
    refused = arvem("scenario", "--vehicles", write("id,time,distance\na,1,50\na,2,60\n"))
    assert "pick a step" in refused.err
    assert "ignore" not in refused.err
