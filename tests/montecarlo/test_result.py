import csv
import errno
import json
from dataclasses import replace
from pathlib import Path

import pytest
from scipy.io import loadmat

import pncnb
from tests.toy_links import Bursts

SAMPLE = Path(__file__).parents[1] / "data" / "result-format-1.json"


@pytest.fixture(scope="module")
def result():
    return pncnb.simulate(Bursts(), [3, 9, 90], draws=2000, seed=4)


def test_json_round_trip(result, tmp_path):
    result.save(tmp_path / "new" / "run.json")
    again = pncnb.load(tmp_path / "new" / "run.json")
    assert again == result
    assert again["plain"].snr_at(0.1).high == result["plain"].snr_at(0.1).high


def test_the_sample_of_format_1_opens_whole():
    result, stored = pncnb.load(SAMPLE), json.loads(SAMPLE.read_text())
    assert (result.seed, result.version, result.stopping) == (1, "0.1.0", {"draws": 5000})
    assert result.link == stored["link"] and result.link["name"] == "SpatialModulation"
    assert list(result) == ["relay", "end_to_end"]
    for name, curve in result.items():
        for column in ("snr_db", "errors", "bits", "draws", "error_draws", "stderr"):
            assert list(getattr(curve, column)) == pytest.approx(stored["curves"][name][column])
    assert 0 < result["relay"].snr_at(0.05).stderr < 1


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_result_resaved_by_an_editor_opens(encoding, tmp_path):
    (tmp_path / "run.json").write_text(SAMPLE.read_text(), encoding=encoding)
    assert pncnb.load(tmp_path / "run.json") == pncnb.load(SAMPLE)


def test_exports_hold_the_counts_and_keep_names_as_text(result, tmp_path):
    odd = replace(result, curves={"=1+1": result["plain"]})
    odd.save(tmp_path / "run.csv")
    odd.save(tmp_path / "run.mat")
    rows = list(csv.DictReader((tmp_path / "run.csv").read_text().splitlines()))
    assert [int(row["errors"]) for row in rows] == list(result["plain"].errors)
    assert (rows[0]["curve"], rows[0]["format"], rows[0]["seed"]) == ("'=1+1", "1", "4")
    matlab = loadmat(tmp_path / "run.mat", simplify_cells=True)
    assert list(matlab["curves"]["x_1_1"]["errors"]) == list(result["plain"].errors)
    assert (matlab["format"], matlab["seed"]) == (1, 4)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: text[:200], "cannot be read"),
        (lambda text: "", "cannot be read"),
        (lambda text: "{}", "has no 'format'"),
        (lambda text: text.replace('"format": 1', '"format": 2'), "format 2"),
        (lambda text: text.replace('"errors": [', '"errors": [9', 1), "contradict"),
    ],
)
def test_damaged_files_are_refused(damage, message, tmp_path):
    (tmp_path / "run.json").write_text(damage(SAMPLE.read_text()))
    with pytest.raises(ValueError, match=message):
        pncnb.load(tmp_path / "run.json")


def test_a_full_disk_leaves_the_earlier_file(result, tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    (tmp_path / "run.json").write_text("earlier")
    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(OSError, match="No space.*run.json"):
        result.save(tmp_path / "run.json")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]


def test_wrong_names(result):
    with pytest.raises(ValueError, match=r"\.json, \.csv or \.mat"):
        result.save("run.pickle")
    with pytest.raises(KeyError, match="did you mean plain"):
        result["plane"]
