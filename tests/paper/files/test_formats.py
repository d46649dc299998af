"""Fleets from MATLAB and NumPy files, DataFrames, GPX and ns-2."""

import ast
import csv
import gzip
import math
import pickle
import re
import sys
import warnings
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

import arvem_cvx as av

GAINS = np.array([3.1e-6, 8.4e-7, 1.2e-5])
DRAWS = GAINS * np.arange(1, 6)[:, None]  # five draws of three vehicles
DEGREE = 6_371_008.8 * math.pi / 180


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def at(*metres):
    return pytest.approx([10**3.2 * distance**-3 for distance in metres], rel=1e-9)


def load(vehicles, **settings):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", av.ArvemWarning)
        return av.load(vehicles=vehicles, **settings)


def refusal(vehicles, **settings):
    with pytest.raises(av.InputError) as caught:
        load(vehicles, **settings)
    return str(caught.value)


def remedies(message):
    """Each value of `columns` that a message offers."""
    return [ast.literal_eval(text) for text in re.findall(r"columns=(\{.*?\})", message)]


def replayed(arvem, command):
    """From each time to each vehicle's distance, rounded to a millimetre."""
    options = "--method farc --backend direct --out s.csv --per-vehicle v.csv"
    run = arvem("replay", *command.split(), *options.split())
    assert run.status == 0
    steps = {}
    for row in csv.DictReader(Path("v.csv").read_text().splitlines()):
        distance = round((10**3.2 / float(row["gain"])) ** (1 / 3), 3)
        steps.setdefault(float(row["time"]), {})[row["id"]] = distance
    return steps


def version_73(path, **variables):
    """As MATLAB writes it: HDF5 behind a header, with each array's axes reversed."""
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, values in variables.items():
            values = np.atleast_2d(values).T
            if values.dtype.kind == "c":
                values = values.copy().view([("real", float), ("imag", float)])
            file.create_dataset(name, data=values).attrs["MATLAB_class"] = np.bytes_("double")
    with open(path, "r+b") as stream:
        stream.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


SAVERS = {
    "v4.mat": lambda path, **named: savemat(path, named, format="4"),
    "v5.mat": lambda path, **named: savemat(path, named, oned_as="column"),
    "v7.mat": lambda path, **named: savemat(path, named, do_compression=True),
    "v73.mat": version_73,
    "plain.npz": np.savez,
    "packed.npz": np.savez_compressed,
}
each_saver = pytest.mark.parametrize("path", SAVERS)


def saved(path, **named):
    SAVERS[path](path, **named)
    return path


@each_saver
def test_a_lone_vector_is_read_as_gains_and_says_so(path):
    with pytest.warns(av.ArvemWarning, match="linear power gains") as caught:
        assert av.load(vehicles=saved(path, input_h=GAINS)).gain.tolist() == GAINS.tolist()
    (amplitudes,) = remedies(str(caught[0].message))
    assert av.load(vehicles=path, columns=amplitudes).gain == pytest.approx(GAINS**2, abs=0)


@each_saver
def test_a_complex_coefficient_gives_its_squared_modulus(path):
    h = np.sqrt(GAINS) * np.exp(1j * np.array([0.3, 2.0, -2.5]))
    assert load(saved(path, h=h)).gain == pytest.approx(GAINS, rel=1e-12, abs=0)


@each_saver
def test_variables_are_columns(path):
    scenario = av.load(vehicles=saved(path, distance_km=[0.1, 1.234], max_power_dbm=[20, 30]))
    assert scenario.gain.tolist() == at(100, 1234)
    assert scenario.max_power.tolist() == pytest.approx([0.1, 1])


@each_saver
def test_a_matrix_among_other_variables_is_questioned_and_each_remedy_works(path):
    saved(path, input_h=DRAWS, output_mode=np.ones((5, 3)), output_obj=np.full((5, 1), 2e6))
    by_row, by_column, in_time = remedies(refusal(path))
    assert load(path, columns=by_row).gain.tolist() == DRAWS[0].tolist()
    assert load(path, columns=by_column).gain.tolist() == DRAWS[:, 0].tolist()
    third = 3 if path.endswith(".mat") else 2
    assert load(path, columns=in_time, time=third).gain.tolist() == DRAWS[2].tolist()
    again = remedies(refusal(path, columns={"input_h": "gain"}))
    assert again == [{"input_h": "gain", **pick} for pick in (by_row, by_column, in_time)]
    assert load(path, columns={"input_h": "gain", **by_row}).gain.tolist() == DRAWS[0].tolist()


def test_round_brackets_count_from_one_and_square_ones_from_zero():
    path = saved("v7.mat", h=DRAWS)
    for pick in ("h(2,:)", "h[1, :]"):
        assert load(path, columns={pick: "gain"}).gain.tolist() == DRAWS[1].tolist()
    for pick in ("h(2:3,1)", "h[1:3,0]"):
        assert load(path, columns={pick: "gain"}).gain.tolist() == DRAWS[1:3, 0].tolist()
    for pick in ("h(0,:)", "h[5,:]", "h[-1,:]", "h[,:]"):
        assert "is not within" in refusal(path, columns={pick: "gain"})
    assert "each axis of 5 by 3" in refusal(path, columns={"h[:]": "gain"})


def test_draws_are_replayed_at_the_times_of_the_file(arvem):
    np.savez("t.npz", d=[[100, 200], [300, 400], [500, 600]], time=[0.5, 1, 1.5], id=["a", "b"])
    steps = replayed(arvem, "t.npz --column d[t,:]=distance")
    assert steps == {0.5: {"a": 100, "b": 200}, 1: {"a": 300, "b": 400}, 1.5: {"a": 500, "b": 600}}


@pytest.mark.parametrize(
    ("values", "meant"),
    [
        ([-60.0, -70.0], [[1e-6, 1e-7]]),
        ([60.0, 70.0], [[10**3.2 / 60**3, 10**3.2 / 70**3], [1e-6, 1e-7]]),
        ([300, 400], [[10**3.2 / 300**3, 10**3.2 / 400**3]]),
    ],
)
def test_numbers_that_are_no_linear_gains_are_questioned(values, meant):
    np.save("t.npy", values)
    read = [load("t.npy", columns=columns).gain for columns in remedies(refusal("t.npy"))]
    assert np.array(read) == pytest.approx(np.array(meant), rel=1e-12, abs=0)


def test_a_vector_with_another_name_or_a_rival_is_not_taken_for_gains():
    assert remedies(refusal(saved("v7.mat", noise=GAINS))) == [{"noise": "gain"}]
    assert "'h_up' (1 by 3), 'h_down'" in refusal(saved("v7.mat", h_up=GAINS, h_down=GAINS))


def test_positions_in_a_matrix_or_in_the_complex_plane():
    np.savez("t.npz", pos=[[300, 400], [60, 80], [120, 160]])
    (both,) = remedies(refusal("t.npz", rsu=(0, 0)))
    assert load("t.npz", columns=both, rsu=(0, 0)).gain.tolist() == at(500, 100, 200)
    np.savez("t.npz", pos=[300 + 400j, 60 + 80j])
    for columns in ({}, {"pos": "distance"}):
        (both,) = remedies(refusal("t.npz", columns=columns, rsu=(0, 0)))
        assert load("t.npz", columns=both, rsu=(0, 0)).gain.tolist() == at(500, 100)


def test_positions_over_time():
    x = np.array([[30, 300], [60, 600], [90, 900]] * 2)
    for content in ({"x": x, "y": x * 4 / 3}, {"pos": np.stack([x, x * 4 / 3], axis=2)}):
        np.savez("t.npz", **content)
        first, _, in_time = remedies(refusal("t.npz", rsu=(0, 0)))
        assert load("t.npz", columns=first, rsu=(0, 0)).gain.tolist() == at(50, 500)
        assert load("t.npz", columns=in_time, rsu=(0, 0), time=1).gain.tolist() == at(100, 1000)


def test_a_vector_of_times_tells_which_axis_is_which():
    times = np.array([100.1, 100.2, 100.3, 100.4, 100.5], dtype="f4")
    for draws in (DRAWS, DRAWS.T):
        path = saved("v7.mat", gain=draws, time=times)
        assert load(path, time=100.2).gain.tolist() == DRAWS[1].tolist()
    assert load(path, columns={"gain(:,3)": "gain"}).gain.tolist() == DRAWS[2].tolist()
    path = saved("v7.mat", h=DRAWS, t=np.arange(5) / 2)
    assert load(path, columns={"h(t,:)": "gain"}, time=1).gain.tolist() == DRAWS[2].tolist()


@pytest.mark.parametrize(
    ("name", "values", "gains"),
    [
        ("h_abs", [1e-3, 2e-3], [1e-6, 4e-6]),
        ("h", [1e-3, -2e-3], [1e-6, 4e-6]),
        ("PL", [60, 70], [1e-6, 1e-7]),
        ("atten_dB", [60, 70], [1e-6, 1e-7]),
        ("Range_km", [0.1, 1], [10**-2.8, 10**-5.8]),
    ],
)
def test_the_remedy_fits_the_name_of_a_variable(name, values, gains):
    (columns,) = remedies(refusal(path := saved("v7.mat", **{name: values})))
    assert load(path, columns=columns).gain == pytest.approx(gains, rel=1e-12, abs=0)


@pytest.mark.parametrize(
    "content",
    [{"h_dB": [-60, -70]}, {"h_re": [6e-4, 1e-4], "h_im": [8e-4, -3e-4]}],
)
def test_a_channel_in_decibels_or_in_two_parts(content):
    assert load(saved("v7.mat", **content)).gain == pytest.approx([1e-6, 1e-7], rel=1e-12, abs=0)


def test_decibels_are_not_squared_and_fading_alone_is_doubted():
    assert "leave out" in refusal(saved("v7.mat", h_dB=[-3, -4]), columns={"h_dB^2": "gain"})
    with pytest.warns(av.ArvemWarning, match="fading alone"):
        av.load(vehicles=saved("v7.mat", h=[1j, 0.8 + 0.1j]), columns={"h": "gain"})


def test_a_channel_beside_distances_is_pointed_out():
    path = saved("v7.mat", h=GAINS, distance=[100, 200, 300])
    with pytest.warns(av.ArvemWarning) as caught:
        assert av.load(vehicles=path).gain.tolist() == at(100, 200, 300)
    (instead,) = remedies(str(caught[0].message))
    assert load(path, columns=instead).gain.tolist() == GAINS.tolist()


def test_a_unit_that_stands_apart_from_the_name_is_kept():
    for unit in ("unit", "distance_units"):
        path = saved("v7.mat", distance=[0.1, 0.2], **{unit: "km"})
        assert av.load(vehicles=path).gain.tolist() == at(100, 200)
    with h5py.File("t.h5", "w") as file:
        file["distance"] = [1, 2, -9]
        file["distance"].attrs.update(units="km", scale_factor=0.1, _FillValue=-9)
    assert av.load(vehicles="t.h5", gain=10**-5.8).gain.tolist() == at(100, 200, 1000)
    np.save("distance_km.npy", [0.001, 0.2])
    (columns,) = remedies(refusal("distance_km.npy"))
    for mapping in (columns, {"array": "distance"}, {"1": "distance"}):
        assert load("distance_km.npy", columns=mapping).gain.tolist() == at(10, 200)
    frame = pd.DataFrame({"distance": [0.1, 0.2]})
    frame.attrs["units"] = {"distance": "km"}
    assert av.load(frame).gain.tolist() == at(100, 200)


def test_the_name_of_a_npy_file_may_speak_against_gains():
    np.save("noise_power.npy", GAINS)
    assert "no name says" in refusal("noise_power.npy")


def test_the_columns_of_a_lone_matrix_can_be_counted():
    np.save("t.npy", [[7, 300, 400], [8, 60, 80]])
    scenario = load("t.npy", columns={1: "id", 2: "x", 3: "y"}, rsu=(0, 0))
    assert (list(scenario.ids), scenario.gain.tolist()) == (["7", "8"], at(500, 100))


def test_structs_and_cells():
    cars = np.array([("007", 100.0), ("b", 200.0)], dtype=[("id", "O"), ("distance", "O")])
    whole = {"id": np.array(["007", "b"], dtype=object), "distance": [100, 200]}
    for content in (cars, whole):
        savemat("t.mat", {"cars": content})
        scenario = av.load(vehicles="t.mat")
        assert (list(scenario.ids), scenario.gain.tolist()) == (["007", "b"], at(100, 200))


def test_structs_side_by_side_vectors_in_a_struct_array_and_a_table_of_cells():
    savemat("t.mat", {"cars": {"x": [300, 60], "y": [400, 80]}, "unit": {"x": 1, "y": 2}})
    assert load("t.mat", rsu=(0, 0)).gain.tolist() == at(500, 100)
    savemat("t.mat", {"cars": np.array([([300, 400],), ([60, 80],)], dtype=[("pos", "O")])})
    (both,) = remedies(refusal("t.mat", rsu=(0, 0)))
    assert load("t.mat", columns=both, rsu=(0, 0)).gain.tolist() == at(500, 100)
    savemat("t.mat", {"C": np.array([["id", "distance"], ["a", 100], ["b", 200]], dtype=object)})
    assert av.load(vehicles="t.mat").gain.tolist() == at(100, 200)


def test_a_struct_array_in_version_73():
    with h5py.File("t.mat", "w", userblock_size=512) as file:
        cars = file.create_group("cars")
        cars.attrs["MATLAB_class"] = "struct"
        content = {"id": ("char", [[97], [98]], [[99]]), "distance": ("double", [[100]], [[200]])}
        for field, (kind, *items) in content.items():
            stored = [file.create_dataset(f"#refs#/{item}", data=item) for item in items]
            for item in stored:
                item.attrs["MATLAB_class"] = kind
            cars.create_dataset(field, data=[[item.ref] for item in stored], dtype=h5py.ref_dtype)
    scenario = av.load(vehicles="t.mat")
    assert (list(scenario.ids), scenario.gain.tolist()) == (["ab", "c"], at(100, 200))


def test_a_single_number_in_a_workspace_is_used_only_if_mapped():
    path = saved("v7.mat", gain=GAINS, max_power=0.5)
    with pytest.warns(av.ArvemWarning, match="ignored 'max_power'"):
        assert av.load(vehicles=path).max_power.tolist() == [2, 2, 2]
    assert load(path, columns={"max_power": "max_power"}).max_power.tolist() == [0.5] * 3


def test_lengths_that_differ_and_a_missing_gain():
    (ignore,) = remedies(refusal(saved("v7.mat", gain=GAINS, max_power=[1, 2])))
    assert load("v7.mat", columns=ignore).gain.tolist() == GAINS.tolist()
    assert "row 1: no gain" in refusal(saved("v7.mat", gain=[np.nan, 1e-6]))


def test_names_in_a_workspace_do_not_get_in_each_others_way():
    path = saved("v7.mat", h=GAINS, H=2 * GAINS, x=5.0, y=7.0, gain=DRAWS)
    assert load(path, columns={"H": "gain"}).gain.tolist() == (2 * GAINS).tolist()
    path = saved("v7.mat", h=GAINS, x=5.0, y=7.0)
    assert load(path).gain.tolist() == GAINS.tolist()


def test_a_remedy_corrects_a_part_that_was_picked():
    path, columns = saved("v7.mat", L=[[60.0, 70], [80, 90]]), {"L(2,:)": "gain (dB)"}
    (loss,) = remedies(refusal(path, columns=columns))
    assert load(path, columns=columns | loss).gain == pytest.approx([1e-8, 1e-9], abs=0)


def test_a_vehicle_keeps_its_name_when_another_is_away(arvem):
    np.save("t.npy", [[100, 200], [np.nan, 300]])
    steps = replayed(arvem, "t.npy --column array[t,:]=distance")
    assert steps == {0: {"v0": 100, "v1": 200}, 1: {"v1": 300}}


class Touches:
    def __reduce__(self):
        return Path.touch, (Path("unpickled"),)


def test_nothing_is_unpickled():
    objects = np.array([Touches()], dtype=object)
    np.save("t.npy", objects)
    np.savez("t.npz", gain=objects)
    Path("t.pkl").write_bytes(pickle.dumps(objects))
    for path in ("t.npy", "t.npz", "t.pkl"):
        assert "never loaded" in refusal(path)
    np.savez("t.npz", gain=GAINS, settings=objects)
    assert load("t.npz").gain.tolist() == GAINS.tolist()
    assert not Path("unpickled").exists()


@pytest.mark.parametrize("content", [GAINS.astype(object), {"gain": GAINS}])
@pytest.mark.parametrize(("save", "path"), [(np.save, "t.npy"), (np.savez, "t.npz")])
def test_the_remedy_for_a_pickle(save, path, content):
    save(path, content)
    exec(refusal(path).partition("convert it with ")[2], {"np": np})
    (plain,) = Path().glob("plain_*")
    assert load(plain).gain.tolist() == GAINS.tolist()


@each_saver
def test_a_file_that_is_cut_short_or_gzipped(path):
    data = Path(saved(path, gain=np.linspace(1e-7, 1e-6, 200))).read_bytes()
    Path(path).write_bytes(gzip.compress(data))
    assert len(load(path)) == 200
    Path(path).write_bytes(data[:-300])
    assert "damaged or cut short" in refusal(path)


@pytest.mark.parametrize("path", ["v7.mat", "packed.npz"])
def test_a_small_file_may_not_unpack_to_a_huge_one(path):
    assert "limit" in refusal(saved(path, gain=np.zeros(5_000_000)))


def test_version_73_without_h5py(monkeypatch):
    saved("v73.mat", gain=GAINS)
    monkeypatch.setitem(sys.modules, "h5py", None)
    assert re.search("pip install h5py.*-v7", refusal("v73.mat"))


COLUMNS = {"id": ["007", "b"], "Distance (km)": [0.1, 1.234], "max_power_dbm": [20, np.nan]}


@pytest.mark.parametrize(
    "fleet",
    [
        COLUMNS,
        {key: np.array(values) for key, values in COLUMNS.items()},
        {**COLUMNS, "max_power_dbm": np.ma.array([20, 99], mask=[False, True])},
        pd.DataFrame(COLUMNS),
        pd.DataFrame(COLUMNS).convert_dtypes(),
        pd.DataFrame(COLUMNS).set_index("id"),
        pd.DataFrame(COLUMNS).set_index("id").rename_axis(None),
        pd.DataFrame(COLUMNS).astype({"id": "category"}),
        pd.DataFrame(COLUMNS).to_records(index=False),
        pd.DataFrame(COLUMNS).to_dict(),
        {"007": {"distance": 100, "max_power": "20 dBm"}, "b": {"distance": 1234}},
        pd.DataFrame(COLUMNS).set_axis(
            pd.MultiIndex.from_tuples([("id", ""), ("distance", "km"), ("max_power", "dBm")]),
            axis=1,
        ),
    ],
)
def test_a_fleet_in_memory(fleet):
    scenario = av.load(vehicles=fleet, decimal="comma")
    assert (list(scenario.ids), scenario.gain.tolist()) == (["007", "b"], at(100, 1234))
    assert scenario.max_power.tolist() == pytest.approx([0.1, 2])


def test_a_frame_may_stand_for_the_scenario_and_its_result_opens():
    frame = pd.DataFrame({"gain": GAINS, "required": [True, False, False]})
    best = av.solve(av.load(frame, admission=True))
    assert best.scenario.required.tolist() == [True, False, False]
    av.save_result(best, "best.json")
    assert av.load_result("best.json").scenario.gain.tolist() == GAINS.tolist()
    assert av.load(gain=frame["gain"]).gain.tolist() == GAINS.tolist()
    assert av.load(frame["gain"]).gain.tolist() == GAINS.tolist()


@pytest.mark.parametrize("zone", [None, "Europe/Berlin"])
def test_a_frame_with_times_is_a_trace(zone):
    times = pd.to_datetime(["2021-05-04 10:00:00", "2021-05-04 10:00:01"]).tz_localize(zone)
    frame = pd.DataFrame({"distance": [100, 200]}, index=times)
    assert "is a trace" in refusal(frame)
    assert load(frame, time=times[1].isoformat()).gain.tolist() == at(200)


def test_remedies_for_a_fleet_in_memory_are_python():
    *_, both = remedies(message := refusal(positions := np.array([[300, 400], [60, 80]])))
    assert "--" not in message
    assert load(positions, columns=both, rsu=(0, 0)).gain.tolist() == at(500, 100)
    frame = pd.DataFrame({"a": [300, 400], "b": [500, 600]}, index=[0.5, 1])
    long = eval(refusal(frame).partition(", give ")[2], {"frame": frame})
    assert "with time=SECONDS" in refusal(long)
    scenario = load(long, time=1)
    assert (list(scenario.ids), scenario.gain.tolist()) == (["a", "b"], at(400, 600))


def test_an_index_without_names_does_not_hide_a_trace():
    index = pd.MultiIndex.from_product([[0, 1], ["a", "b"]])
    frame = pd.DataFrame({"distance": [100, 200, 300, 400]}, index=index)
    assert "duplicate id 'a'" in refusal(frame)
    assert load(frame, columns={"level_0": "time"}, time=1).gain.tolist() == at(300, 400)


def test_what_cannot_be_a_fleet_in_memory():
    assert "two columns" in refusal(pd.DataFrame([[1, 2]], columns=["distance"] * 2))
    assert "empty" in refusal(pd.DataFrame({"distance": []}))
    assert "empty" in refusal({})
    assert "row 2" in refusal({"distance": [100, -1]})
    series = pd.Series([100, 200])
    assert "different indexes" in refusal({"x": series, "y": series[::-1]})


def test_a_sweep_of_a_frame_resumes_only_for_the_same_numbers():
    frame = pd.DataFrame({"distance": np.linspace(100, 300, 2000)})
    plan = {"methods": ["farc"], "backend": "direct", "out": "s.csv", "jobs": 1}
    first = av.sweep(frame, **plan).path.read_bytes()
    assert av.sweep(frame.copy(), **plan).path.read_bytes() == first
    frame.loc[1000, "distance"] += 1e-9
    with pytest.raises(av.InputError, match="other settings"):
        av.sweep(frame, **plan)


def test_a_sweep_over_frames():
    frames = [pd.DataFrame({"distance": [100, far]}) for far in (200, 900)]
    done = av.sweep(vary={"vehicles": frames}, methods=["optimal"], out="s.csv", jobs=1)
    assert [row["utility"] for row in done.rows()] == [av.solve(f).utility for f in frames]


def gpx(body):
    Path("t.gpx").write_text(
        f'<?xml version="1.0"?><!-- a logger -->\n<gpx xmlns="http://www.topografix.com/GPX/1/1">'
        f"<metadata><name>log</name><time>2000-01-01T00:00:00Z</time></metadata>\n{body}</gpx>"
    )
    return "t.gpx"


def point(metres, time="", tag="trkpt", more=""):
    time = time and f"<time>1970-01-01T{time}</time>"
    return f'<{tag} lon="11" lat="{48 + metres / DEGREE!r}"><ele>9</ele>{time}{more}</{tag}>\n'


def track(name, *segments):
    return f"<trk><name>{name}</name><trkseg>{'</trkseg><trkseg>'.join(segments)}</trkseg></trk>"


def test_each_gpx_track_is_a_vehicle(arvem):
    extension = "<extensions><time>5</time><name>no</name></extensions>"
    van = track("van", point(100, "00:00:01Z") * 2, point(200, "01:00:02.5+01:00", more=extension))
    gpx(point(900, tag="wpt") + van + track("van", point(300, "00:00:01.000Z") + point(700)))
    steps = replayed(arvem, "t.gpx --set rsu=48,11")
    assert steps == {1: {"van": 100, "van (2)": 300}, 2.5: {"van": 200}}


def test_gpx_waypoints_are_a_fleet():
    body = point(100, "00:00:01Z", "wpt", "<name>a &amp; b</name>") + point(200, "", "wpt")
    scenario = av.load(vehicles=gpx(body), rsu=(48, 11))
    assert (list(scenario.ids), scenario.gain.tolist()) == (["a & b", "v1"], at(100, 200))


def test_the_remedy_for_a_gpx_track_without_times():
    path = gpx(track("van", point(100) + point(200)))
    (ignore,) = remedies(refusal(path, rsu=(48, 11)))
    assert load(path, rsu=(48, 11), columns=ignore).gain.tolist() == at(100, 200)


def test_gpx_routes_count_only_without_tracks_and_waypoints_may_be_timed():
    route = f"<rte>{point(300, '00:00:01Z', 'rtept')}</rte>"
    assert load(gpx(route), rsu=(48, 11)).gain.tolist() == at(300)
    with pytest.warns(av.ArvemWarning, match="passed over its routes"):
        both = av.load(vehicles=gpx(route + track("a", point(100, "00:00:01Z"))), rsu=(48, 11))
    assert both.gain.tolist() == at(100)
    path = gpx(point(100, "00:00:01Z", "wpt") + point(200, "00:00:02Z", "wpt"))
    assert load(path, rsu=(48, 11), columns={"time": "time"}, time=2).gain.tolist() == at(200)


def test_gpx_tracks_that_share_no_time_are_pointed_out():
    path = gpx(track("a", point(100, "00:00:01Z")) + track("b", point(200, "00:00:02Z")))
    with pytest.warns(av.ArvemWarning, match="share few times"):
        assert av.load(vehicles=path, rsu=(48, 11), time=2).gain.tolist() == at(200)


def test_sumos_gpx_in_metres_has_x_as_the_longitude():
    path = gpx(track("a", '<trkpt lon="1300" lat="400"><time>0.0</time></trkpt>'))
    assert "coordinates='metres'" in refusal(path, rsu=(1000, 0))
    assert load(path, rsu=(1000, 0), coordinates="metres").gain.tolist() == at(500)


def test_faulty_gpx():
    assert "line 3: a point lacks" in refusal(gpx('<wpt lat="48"/>'))
    assert "not valid XML" in refusal(gpx("<trk></wpt>"))
    assert "empty" in refusal(gpx(""))
    text = Path(gpx(track("van", point(100, "00:00:01Z") + point(200, "00:00:02Z")))).read_text()
    Path("t.gpx").write_text(text[: text.rindex("</time>")])
    with pytest.warns(av.ArvemWarning, match="breaks off"):
        assert av.load(vehicles="t.gpx", rsu=(48, 11)).gain.tolist() == at(100)


MOVES = """\
# nodes: 2, pause: 2.00
$node_(0) set X_ 100.0
$node_(0) set Y_ 0.0
$node_(0) set Z_ 0.0
$ns_ at 3.0 "$node_(0) setdest 100.0 0.0 20.0"
$ns_ at 1.0 "$node_(0) setdest 900.0 0.0 10.0"; # cut short by the order above
# $ns_ at 2.0 "$node_(0) setdest 0.0 0.0 0.0"
$node_(1) set X_ 0.0
$node_(1) set Y_ 2.0E2
$god_ set-dist 0 1 16777215
$ns_ at 0.0 "$node_(1) setdest 0.0 230.0 20.0"
$ns_ at 2.5 "$god_ set-dist 0 1 1"
$ns_ at 3.0 "$node_(1) set Y_ 500"
"""
SUMO = """\
$node_(0) set X_ 100.0
$node_(0) set Y_ 0.0
$node_(0) set Z_ 0
$ns_ at 0.0 "$node_(0) setdest 100.0 0.0 0.00"
$ns_ at 1.0 "$node_(0) setdest 110.0 0.0 10.00"
$node_(1) set X_ 0.0
$node_(1) set Y_ 300.0
$node_(1) set Z_ 0
$ns_ at 1.0 "$node_(1) setdest 0.0 300.0 0.00"
$ns_ at 2.0 "$node_(1) setdest 0.0 305.0 5.00"
"""


def test_ns2_nodes_move_as_setdest_tells_them(arvem):
    Path("moves").write_text(MOVES)
    steps = replayed(arvem, "moves --set rsu=0,0")
    assert list(steps) == [0, 1, 2, 3, 4]
    assert [step["0"] for step in steps.values()] == [100, 100, 110, 120, 100]
    assert [step["1"] for step in steps.values()] == [200, 220, 230, 500, 500]
    assert list(replayed(arvem, "moves --set rsu=0,0 --begin 1.5 --end 3")) == [1.5, 2.5]
    assert av.load(vehicles="moves", rsu=(0, 0), time=1.25).gain.tolist() == at(102.5, 225)
    assert "with time=SECONDS" in refusal("moves", rsu=(0, 0))


def test_sumos_export_gives_positions_of_the_vehicles_on_the_road(arvem):
    Path("t.tcl").write_text(SUMO)
    steps = replayed(arvem, "t.tcl --set rsu=0,0")
    assert steps == {0: {"0": 100}, 1: {"0": 110, "1": 300}, 2: {"1": 305}}
    with pytest.warns(av.ArvemWarning, match="setdest='destination'"):
        av.load(vehicles="t.tcl", rsu=(0, 0), time=1)
    moved = av.load(vehicles="t.tcl", rsu=(0, 0), time=1, setdest="destination")
    assert moved.gain.tolist() == at(100, 300)


def test_bonnmotions_height_takes_its_share_of_the_speed():
    start = "$n set X_ 100\n$n set Y_ 0\n$n set Z_ 10\n"
    Path("t.tcl").write_text(start + '$ns_ at 0.0 "$n setdest 130 0 50 5"')
    assert av.load(vehicles="t.tcl", rsu=(0, 0), time=5).gain.tolist() == at(115)


@pytest.mark.parametrize("steps", [3, 6])
def test_an_export_in_degrees_is_not_read_as_metres(steps):
    moves = [f'$ns_ at {n} "$n setdest 11 {48 + (n + 1) / 1e4:.4f} 11.1"' for n in range(steps)]
    Path("t.tcl").write_text("\n".join(["$n set X_ 11", "$n set Y_ 48.0001", *moves]))
    remedy = refusal("t.tcl", rsu=(48, 11), time=2).partition("If they")[0]
    settings = dict(re.findall(r"(\w+)='(\w+)'", remedy))
    assert load("t.tcl", rsu=(48, 11), time=2, **settings).gain.tolist() == at(3e-4 * DEGREE)


def test_what_an_ns2_file_leaves_to_another_is_pointed_out():
    Path("t.tcl").write_text('$ns_ at 0.0 "$g(0) start"; # SUMO-ID: a\n')
    assert "no node is given a position" in refusal("t.tcl")
    Path("t.tcl").write_text(MOVES + "source more.tcl")
    with pytest.warns(av.ArvemWarning, match="did not follow 'source more.tcl'"):
        av.load(vehicles="t.tcl", rsu=(0, 0), time=0)


def test_nodes_that_never_move_need_no_time():
    Path("t.tcl").write_text("set ns [new Simulator]\n$n0 set X_ 30; $n0 set Y_ 40\n")
    assert av.load(vehicles="t.tcl", rsu=(0, 0)).gain.tolist() == at(50)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ('$ns_ at $now "$node_(0) setdest 1 2 3"', "Tcl is not run"),
        ("$node_($i) set X_ [expr rand()]", "Tcl is not run"),
        ('if {$fast} {\n$ns_ at 1 "$node_(0) setdest 1 2 3"\n}', "Tcl is not run"),
        ('$ns_ at 9 "$node_(0) setdest 1 2 3', "must be whole"),
        ('$ns_ at 9 "$node_(0) setdest 1 2 -3"', "negative"),
        ('$ns_ at 9 "$node_(7) setdest 1 2 3"', "no starting position"),
    ],
)
def test_an_ns2_movement_that_cannot_be_read_is_never_skipped(line, cause):
    Path("t.tcl").write_text(MOVES + line)
    assert re.search(rf"line 1[45]: .*{cause}", refusal("t.tcl", rsu=(0, 0), time=0))
