import subprocess
import sys

import pytest
from support import REFERENCE

import arvem_cvx as av


def test_solve_json_has_the_documented_fields(arvem):
    run = arvem("solve", "--method", "alternating", "--json")
    assert run.status == 0
    assert {"format", "method", "status", "utility", "upper_bound", "gap"} <= run.json.keys()
    fields = {"id", "gain", "model_size", "power", "frequency", "server_frequency"}
    assert fields <= run.json["vehicles"][0].keys()


def test_table_ii_is_infeasible_and_the_stated_capacity_does(arvem):
    run = arvem("solve", "paper-as-printed", "--method", "alternating")
    assert run.status == 3
    enough = run.out.split("at least ")[1].split(",")[0]
    assert enough.endswith("GHz")
    fixed = arvem(
        "solve", "paper-as-printed", "--method=alternating", f"--set=server_capacity={enough}"
    )
    assert fixed.status == 0


def test_an_unservable_vehicle_is_named(arvem):
    run = arvem("solve", REFERENCE / "out-of-range.json", "--method", "alternating")
    assert run.status == 3
    assert "v7 has too weak a channel" in run.out


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("solve papr", "Did you mean 'paper'"),
        ("solve missing.toml", "missing.toml: no such file"),
        ("solve --set deadline", "expected KEY=VALUE"),
        ("solve --method best", "unknown method"),
        ("solve --method farc --backend fast", "unknown backend"),
        ("solve --method farc --backend paper --solver scs", "uses no solver"),
        ("solve --method farc --hold 5GHz", "must be from"),
        ("solve --gap -1", "gap must be 0 or more"),
        ("solve --gap nan", "NaN"),
        ("solve --out result.txt", "must end in .json or .csv"),
        ("solve --out nowhere/result.json", "does not exist"),
        ("verify --solver ecso", "unknown solver"),
        ("verify --solver gurobi", "not installed"),
        ("verify --set vehicles=200000", "at most 100,000"),
    ],
)
def test_bad_input_exits_2_with_the_cause(arvem, arguments, words):
    run = arvem(*arguments.split())
    assert (run.status, run.out) == (2, "")
    assert words in run.err


def test_help_and_import_load_no_heavy_library():
    code = (
        "import sys, arvem_cvx; from arvem_cvx.cli.app import run; run(['--help']);"
        "print(sorted({'cvxpy', 'numba', 'matplotlib', 'dask'} & set(sys.modules)))"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert done.stdout.endswith("[]\n")


def test_verify_loads_only_what_it_uses():
    av.solve()  # so that the kernel is in numba's cache
    code = (
        "import sys; from arvem_cvx.cli.app import run\n"
        "assert run(['verify', '--set=vehicles=3']) == 0; print(*sys.modules)"
    )
    loaded = set(subprocess.check_output([sys.executable, "-c", code]).decode("latin-1").split())
    assert "arvem_cvx.paper.optimal.kernel" in loaded
    unused = {"cli.sweep", "paper.files.fleets.sources", "toolkit.solve.solving"}
    assert not loaded & {"numba.np.arraymath", *(f"arvem_cvx.{name}" for name in unused)}
