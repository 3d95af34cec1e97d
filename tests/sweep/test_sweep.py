import errno
import hashlib
import itertools
import json
import os
import shlex
import shutil
from pathlib import Path

import numpy as np
import polars as pl
import pytest

import microsim
from microsim import InputError

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def parts(folder="out"):
    return {path: path.stat().st_mtime_ns for path in Path(folder).glob("*.parquet/*")}


def test_grids_lists_seeds_and_draws_cross_and_share_their_draws(sweep):
    lists = {"label": ["a", "b"], "people": [1, 2]}
    result = sweep(draws=3, grid={"other": [0, 0.5]}, lists=lists, seeds=2, overrides={"noise": 0})
    assert result.keys == ("other", "label", "people", "seed")
    rows = result.summary.filter(arm="policy")
    assert rows.select("draw", *result.keys).rows() == [
        (draw, other, *pair, seed)
        for draw in (1, 2, 3)
        for other in (0, 0.5)
        for pair in (("a", 1), ("b", 2))
        for seed in (1, 2)
    ]
    drawn = result.parameters.select(pl.col("other") + pl.sum_horizontal("effect", "^table.*$"))
    assert rows["difference"].to_list() == pytest.approx(drawn.to_series().to_list())
    assert result.parameters["effect"].n_unique() == 3
    assert result.table("by_sex").columns == ["draw", "other", "label", "swept_people", "seed", "sex", "people"]


def test_without_draws_each_variant_equals_its_own_run(sweep):
    Path("u.csv").write_text("sex,value,se\nfemale,7,1\nmale,8,1\n")
    summary = sweep(grid={"table.file": ["t.csv", "u.csv"], "table.scale": [1, 2]}, seeds=[9]).summary
    assert summary.height == 8
    for (file, scale), rows in summary.group_by("table.file", "table.scale"):
        alone = microsim.run("s.yaml", seed=9, overrides={"table.file": file, "table.scale": scale}, out=False).summary
        assert rows.select(alone.columns).equals(alone)


def test_one_way_moves_one_thing_at_a_time(sweep):
    result = sweep(
        one_way=True, low_high={"other": (-1, 3)}, overrides={"noise": 0, "table.uncertainty.distribution": "normal"}
    )
    found = {
        (varied, side): gain
        for varied, side, gain in result.query(
            "SELECT varied, side, difference FROM summary WHERE arm = 'policy'"
        ).rows()
    }
    z = 1.959964
    assert found == pytest.approx(
        {("", "central"): 8, ("other", "low"): 7, ("other", "high"): 11}
        | {("effect", "low"): 8 - 2 * z, ("effect", "high"): 8 + 2 * z}
        | {("table", "low"): 8 - 0.3 * z, ("table", "high"): 8 + 0.3 * z}
    )


@pytest.mark.parametrize("design", ["random", "lhs", "sobol"])
def test_more_draws_add_only_the_new_ones_and_batches_change_nothing(sweep, same, design):
    options = {"design": design, "grid": {"other": [0, 1, 2]}}
    sweep(draws=4, runs_per_task=5, **options)
    before = parts()
    sweep(draws=12, runs_per_task=2, **options)
    assert before.items() < parts().items()
    sweep(draws=12, block=None if design == "random" else 4, out="whole", **options)
    same("out", "whole")


def test_plain_polars_and_query_read_the_folder_as_one_dataset(sweep, cli):
    result = sweep(draws=7, runs_per_task=2, keep=["summary"])
    assert result.tables == ("parameters", "runs", "summary")
    assert pl.scan_parquet("out/summary.parquet").collect().equals(result.summary)
    assert cli("query", "out", "SELECT COUNT(DISTINCT draw) AS n FROM summary", "--csv")[1] == "n\n7\n"


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"overrides": {"effect.se": 3}}, r"effect.se \(was 2, now 3\)"),
        ({"seed": 2}, "seed"),
        ({"grid": {"other": [1, 2]}}, "the swept keys"),
        ({"design": "lhs"}, "--design"),
        ({"draws": 2}, "has 3 draws, not 2"),
        ("t.csv", "changed: the file of table"),
        ("out/inputs/*/t.csv", "own copy of the inputs has been edited: the file of table"),
    ],
)
def test_resuming_with_a_change_is_refused_by_name(sweep, change, named):
    sweep(draws=3)
    before = parts()
    if isinstance(change, str):
        next(Path().glob(change)).write_text("sex,value,se\nfemale,1,0.1\nmale,3,0.2\n")
    with pytest.raises(InputError, match=named):
        sweep(**{"draws": 3, **({} if isinstance(change, str) else change)})
    assert parts() == before


def test_lists_do_not_resume_as_a_grid_of_the_same_values(sweep):
    values = {"other": [1, 2], "people": [1, 2]}
    sweep(lists=values)
    with pytest.raises(InputError, match="the swept keys"):
        sweep(grid=values)


def test_a_comment_is_no_change_and_the_folder_resumes_from_its_own_copy(sweep):
    sweep(draws=2)
    Path("s.yaml").write_text("# a note\n" + Path("s.yaml").read_text())
    assert sweep(draws=3).missing == 0
    Path("t.csv").unlink()
    assert sweep("out", draws=4).summary["draw"].max() == 4


def test_a_failed_run_keeps_its_error_and_replay_while_the_rest_go_on(cli, same):
    command = ["sweep", "s.yaml", "--draws", "2", "--grid", "label=a,fragile,b", "--set", "marker=mended"]
    command += ["--workers", "1", "--runs-per-task", "6"]
    status, out, err = cli(*command)
    assert (status, out.splitlines()[-1]) == (1, "4 of 6 runs are in runs/s-sweep")
    assert "ZeroDivisionError: It broke" in err
    with pytest.warns(UserWarning, match="lacks 2 of its 6"):
        result = microsim.open_run("runs/s-sweep")
    assert result.manifest["status"] == "incomplete"
    assert result.intervals().select("label", "missing").unique(maintain_order=True).rows() == [
        ("a", 0),
        ("fragile", 2),
        ("b", 0),
    ]
    assert "lacks 2" in cli("query", "runs/s-sweep", "SELECT * FROM runs")[2]
    with pytest.raises(ZeroDivisionError):
        cli(*shlex.split(result.failures["replay"][0])[1:])
    Path("mended").touch()
    assert cli(*command)[0] == cli(*command, "--out", "clean")[0] == 0
    same("runs/s-sweep", "clean")
    assert result.failures.is_empty()


def test_a_full_disk_says_so_and_loses_no_finished_task(sweep, same, cli, monkeypatch):
    def fill_up(descriptor):
        if len(list(Path("out").glob("runs.parquet/*"))) == 3:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", fill_up)
        status, _, err = cli(
            "sweep", "s.yaml", "--draws", "5", "--workers", "1", "--runs-per-task", "1", "--out", "out"
        )
    assert status == 1
    assert "is full. Every finished run is kept" in err
    assert microsim.open_run("out").missing == 2
    before = parts()
    sweep(draws=5)
    assert before.items() < parts().items()
    same("out", sweep(draws=5, out="whole").path)


@pytest.mark.parametrize("lost", ["runs", "summary"])
def test_half_a_task_counts_as_missing_and_is_done_again(sweep, same, lost):
    sweep(draws=6, runs_per_task=2)
    sorted(Path(f"out/{lost}.parquet").iterdir())[1].unlink()
    assert microsim.open_run("out").table("by_sex")["draw"].unique().sort().to_list() == [1, 2, 5, 6]
    sweep(draws=6, runs_per_task=1)
    same("out", sweep(draws=6, out="whole").path)
    assert pl.read_parquet("out/by_sex.parquet").height == 12


def test_a_folder_that_is_not_a_sweep_is_left_alone(sweep):
    Path("out").mkdir()
    Path("out/notes.txt").touch()
    with pytest.raises(InputError, match="is not a sweep"):
        sweep(draws=1, overwrite=True)
    assert [entry.name for entry in Path("out").iterdir()] == ["notes.txt"]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--draws 10000001", "the limit is 10,000,000"),
        ("--grid other=1:100000 --grid people=1:100000", "10,000,000,000 variants"),
        ("--grid other=1:99999999999", "the limit is 1,000,000"),
        ("--seeds 99999999999999999999999", "the limit is 1,000,000"),
        ("--draws 6 --design sobol", "Ask for 8 draws"),
        ("--draws 6 --design lhs --block 4", "whole blocks of 4"),
        ("--draws 6 --design latin", "no design 'latin'"),
        ("--grid othre=1,2", "Did you mean 'other'"),
        ("--grid other=1,1", "given twice"),
        ("--grid other=1,1.0", "given twice"),
        ("--grid people=10,000", "'10,000' would be two values"),
        ("--list other=1,2 --list people=1", "differ in length"),
        ("--grid table=1,2 --grid table.unit=rate,probability", "would replace 'table.unit'"),
        ("--low-high other=1", "a low and a high"),
        ("--workers 2 --cluster c.yaml", "more than one way"),
    ],
)
def test_a_bad_request_is_refused_before_anything_is_written(cli, flags, message):
    status, _, err = cli("sweep", "s.yaml", *flags.split())
    assert status == 2
    assert message in err
    assert not Path("runs").exists()


def test_an_absurd_size_of_task_gives_way_to_the_usual_ones(sweep):
    with pytest.warns(UserWarning, match="--runs-per-task above 10,000 is ignored"):
        assert sweep(draws=3, runs_per_task=10**9).missing == 0
    assert len(list(Path("out/runs.parquet").iterdir())) > 1


def test_values_that_never_end_are_refused(sweep):
    with pytest.raises(InputError, match="'other' has more values than the limit"):
        sweep(grid={"other": itertools.count()})


@pytest.mark.parametrize("steps", ["0.1:0.3:0.1", "1e-1:.3:1e-1"])
def test_steps_end_exactly_on_their_last_value(cli, steps):
    assert cli("sweep", "s.yaml", "--grid", f"other={steps}", "--workers", "1", "--out", "out")[0] == 0
    assert microsim.open_run("out").table("runs")["other"].to_list() == [0.1, 0.2, 0.3]


def test_intervals_tell_parameter_uncertainty_from_noise(sweep):
    keys = {"effect": {"distribution": "normal", "mean": 5, "se": 3}, "noise": 4}
    result = sweep(keys, draws=500, design="lhs")
    row = result.intervals().filter(arm="policy").row(0, named=True)
    values = result.summary.filter(arm="policy")["difference"].to_numpy()
    assert [row["mean"], row["lower"], row["upper"]] == pytest.approx(
        [values.mean(), *np.quantile(values, [0.025, 0.975])]
    )
    assert (row["sd"], row["parameter_sd"], row["noise_sd"]) == pytest.approx((5, 3, 4), abs=0.5)
    assert (row["parameter_lower"], row["parameter_upper"]) == pytest.approx((5 - 5.88, 5 + 5.88), abs=1.2)
    assert (row["runs"], row["missing"]) == (500, 0)
    assert result.intervals(column="value")["parameter_sd"].is_null().all()  # one seed cannot show a value's noise
    less = result.intervals(column="value", against="baseline").filter(arm="policy")
    assert less["sd"][0] == pytest.approx(row["sd"])


def test_seeds_measure_the_noise_of_any_column(sweep):
    keys = {"effect": {"distribution": "normal", "mean": 5, "se": 3}, "noise": 4}
    result = sweep(keys, draws=30, seeds=4)
    row = result.intervals(column="value").filter(arm="policy").row(0, named=True)
    values = result.summary.filter(arm="policy")["value"].to_numpy().reshape(30, 4)
    within, between = values.var(axis=1, ddof=1).mean(), 4 * values.mean(axis=1).var(ddof=1)  # one-way ANOVA
    expected = np.sqrt((between - within) / 4), np.sqrt(within / 4), 120
    assert (row["parameter_sd"], row["noise_sd"], row["runs"]) == pytest.approx(expected)


def test_intervals_never_add_one_arm_to_another(sweep):
    found = sweep({"effect": 5}, draws=2).intervals(column="value", by=["measure"])
    assert found.select("arm", "mean").rows() == [("baseline", 10), ("policy", 15)]


def test_another_tables_rows_are_added_up_within_each_run(sweep):
    result = sweep(draws=9, overrides={"noise": 0})
    totals = result.table("by_sex").group_by("draw").agg(pl.col("people").sum())["people"]
    row = result.intervals("by_sex", "people").row(0, named=True)
    assert (row["mean"], row["parameter_sd"], row["noise_sd"]) == pytest.approx((totals.mean(), totals.std(), 0))


def test_resuming_is_refused_when_a_run_that_the_model_reads_has_changed(sweep):
    microsim.run("s.yaml", out="earlier")
    keys = {"model": "later_dice", "folder": str(Path("earlier").absolute())}
    sweep(keys, draws=1)
    microsim.run("s.yaml", out="earlier", overwrite=True)
    assert sweep(keys, draws=2).missing == 0
    microsim.run("s.yaml", seed=2, out="earlier", overwrite=True)
    with pytest.raises(InputError, match="changed: the run in folder"):
        sweep(keys, draws=3)


def test_resuming_is_refused_when_a_mapping_is_put_in_another_order(sweep):
    sweep({"shares": {"a": 1, "b": 2}})
    with pytest.raises(InputError, match="changed: the order of shares"):
        sweep({"shares": {"b": 2, "a": 1}})


def test_resuming_with_another_library_goes_on_with_a_lasting_warning(sweep):
    manifest = sweep(draws=1).manifest
    manifest["versions"] |= {"scipy": "0.9"}
    Path("out/manifest.json").write_text(json.dumps(manifest))
    result = sweep(draws=2)
    assert result.missing == 0
    assert result.manifest["warnings"][0].startswith("The sweep was started with scipy 0.9")


def test_the_manifest_has_the_checksum_of_every_variants_file(sweep):
    Path("u.csv").write_text("sex,value,se\nfemale,7,1\nmale,8,1\n")
    result = sweep(grid={"table.file": ["t.csv", "u.csv"]})
    assert [record["origin"] for record in result.manifest["inputs"]] == ["s.yaml", "t.csv", "u.csv"]
    for record in result.manifest["inputs"][1:]:
        content = Path(record["origin"]).read_bytes()
        assert (result.path / record["file"]).read_bytes() == content
        assert record["sha256"] == hashlib.sha256(content).hexdigest()


def test_two_sweeps_copied_into_one_folder_are_not_counted_twice(sweep):
    sweep(draws=4, runs_per_task=2)
    sweep(draws=4, runs_per_task=4, out="again")
    shutil.copytree("again", "out", dirs_exist_ok=True)
    with pytest.raises(InputError, match="Run 0 is here twice"):
        microsim.open_run("out")


def test_a_misspelt_table_to_keep_is_named_with_the_one_that_was_meant(sweep):
    with pytest.warns(UserWarning, match="no table 'by_sx' to keep. Did you mean 'by_sex'"):
        sweep(keep=["by_sx"])


@pytest.mark.parametrize("key", ["area", "factor"])
def test_intervals_never_add_up_what_may_hold_the_same_people(sweep, key):
    result = sweep({"table": 3})
    (part,) = Path("out/by_sex.parquet").iterdir()
    pl.read_parquet(part).rename({"sex": key}).write_parquet(part)
    assert result.intervals("by_sex", "people").select(key, "mean").rows() == [("female", 3), ("male", 3)]


def test_the_printed_summary_says_how_little_the_centiles_of_few_draws_cover(cli):
    lower, upper = np.quantile(np.random.default_rng(1).random((9, 100_000)), [0.025, 0.975], axis=0)
    printed = cli("sweep", "s.yaml", "--draws", "9", "--workers", "1")[1]
    assert f"from 9 draws, they cover about {(upper - lower).mean():.0%}." in printed
