"""Data sets: what is stored comes back, and poor or foreign data are refused with the cause."""

import json
from dataclasses import replace

import numpy as np
import pytest
from practice_field import collected

from deepc_inspection.errors import BadInput, PoorData
from deepc_inspection.prediction.dataset import DataSet
from deepc_inspection.prediction.predictor import Predictor
from deepc_inspection.settings import Settings


@pytest.fixture(scope="module")
def data():
    return collected(Settings())[1]


def test_a_saved_data_set_comes_back_to_the_last_bit(data, tmp_path):
    data.save(tmp_path / "data.json")
    loaded = DataSet.load(tmp_path / "data.json", Settings())
    assert (loaded.kind, loaded.period) == ("wrench", 0.7)
    assert np.array_equal(loaded.inputs, data.inputs) and np.array_equal(loaded.outputs, data.outputs)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_an_editor_may_change_the_encoding(data, tmp_path, encoding):
    (tmp_path / "data.json").write_text(data.to_json(), encoding=encoding)
    assert np.array_equal(DataSet.load(tmp_path / "data.json").inputs, data.inputs)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"format_version": 2}, "version 2.*upgrade"),
        ({"format": "other"}, "not a data set"),
        ({"kind": "magic"}, "magic"),
        ({"period": -1}, "period"),
        ({"inputs": [[1, 2], [3]]}, "damaged"),
        ({"outputs": [[1, 2]]}, "must hold x, vx"),
        ({"inputs": [[0, None, 0, 0]]}, "roll_torque is not a number"),
    ],
)
def test_a_damaged_or_newer_file_is_refused(data, tmp_path, changes, message):
    (tmp_path / "data.json").write_text(json.dumps(json.loads(data.to_json()) | changes))
    with pytest.raises(BadInput, match=f"data.json.*{message}"):
        DataSet.load(tmp_path / "data.json")


def test_a_missing_or_cut_off_file_is_refused(data, tmp_path):
    with pytest.raises(BadInput, match="cannot read"):
        DataSet.load(tmp_path / "data.json")
    (tmp_path / "data.json").write_text(data.to_json()[:999])
    with pytest.raises(BadInput, match="cut-off"):
        DataSet.load(tmp_path / "data.json")


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        ({"vehicle": {"command": "velocity"}}, "holds wrench commands"),
        ({"deepc": {"period": 0.5}}, "period of 0.7 s"),
        ({"deepc": {"horizon": 9}}, "rank 83 found, 88 needed.*104 samples, and at least 109"),
    ],
)
def test_data_for_other_settings_are_refused(data, sections, message):
    with pytest.raises(BadInput, match=message):
        data.check_matches(Settings(**sections))


@pytest.mark.parametrize(
    ("channel", "message"),
    [
        (lambda u: 0 * u[:, 0], "rank 63 found, 84 needed.*pitch_torque is constant"),
        (lambda u: -2 * u[:, 1], "rank 63 found, 84 needed.*pitch_torque duplicates roll_torque$"),
        (lambda u: np.sin(np.arange(len(u))), "rank 65 found, 84 needed.*pitch_torque is too regular"),
        (lambda u: np.roll(u[:, 1], 1), "rank 64 found, 84 needed.*follow one another"),
    ],
)
def test_a_poor_channel_is_named(data, channel, message):
    inputs = data.inputs.copy()
    inputs[:, 2] = channel(inputs)
    with pytest.raises(PoorData, match=message):
        Predictor(replace(data, inputs=inputs), Settings().deepc)
