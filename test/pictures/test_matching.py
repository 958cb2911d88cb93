"""Cards with a wrong clock, missing files and extra ones. A match may be left out, but is never wrong."""

from pathlib import PurePath

import numpy as np
import pytest

from deepc_inspection.pictures.matching import File, Row, match


def flight(seed, exact, landings=0, count=80):
    """Rows, files, and the true file of each row that has one."""
    random = np.random.default_rng(seed)
    times = np.cumsum(0.7 * random.choice([3, 3, 4, 5, 8], count))
    clock = times + random.uniform(-1e6, 1e6) + random.normal(0, 0.03, count)
    clock += random.uniform(200, 900) * (np.arange(count) * (landings + 1) // count)
    stamps = [(time, row) for row, time in enumerate(clock) if random.random() > 0.1]
    stamps += [(time, None) for time in (clock[0] - 50, clock[0] - 31.3, clock[-1] + 20)]
    stamps.sort()
    files = [
        File(PurePath(f"DJI_{number:04}.JPG"), time if exact else np.floor(time), exact)
        for number, (time, _) in enumerate(stamps)
    ]
    truth = {row: number for number, (_, row) in enumerate(stamps) if row is not None}
    return [Row(time, None, "") for time in times], files, truth


@pytest.mark.parametrize("landings", [0, 2])
@pytest.mark.parametrize("exact", [True, False], ids=["fractions", "whole seconds"])
def test_by_time(exact, landings):
    for seed in range(15):
        rows, files, truth = flight(seed, exact, landings)
        found = {row: each.file for row, each in match(rows, files).items()}
        assert found.items() <= truth.items() and len(found) >= 0.85 * len(truth), seed


def test_a_steady_beat_with_a_file_missing_is_left_open_until_one_pair_is_given():
    rows = [Row(2.1 * row, None, "") for row in range(20)]
    files = [File(PurePath(f"{row}.jpg"), 500 + 2.1 * row, True) for row in range(1, 20)]
    assert not match(rows, files)
    assert {row: each.file for row, each in match(rows, files, {5: 4}).items()} == {
        r: r - 1 for r in range(1, 20)
    }


def test_by_name_whatever_its_case_and_only_in_its_own_folder_if_it_is_in_two():
    rows = [Row(0, None, r"D:\DCIM\101MEDIA\a_1.JPG"), Row(9, None, "/mnt/b_2.jpg"), Row(20, None, "c.jpg")]
    names = "100MEDIA/A_1.jpg", "101MEDIA/A_1.jpg", "B_2.JPEG", "x/c.jpg", "y/c.jpg"
    assert match(rows, [File(PurePath(name), None) for name in names]) == {0: (1, "name"), 1: (2, "name")}


def test_by_index_where_the_files_have_no_time():
    rows = [Row(row, row, "") for row in range(8)]
    files = [File(PurePath(f"IMG_{number}.JPG"), None) for number in (41, 42, 43, 45, 46, 47, 48, 90)]
    found = match(rows, files)
    assert {row: files[each.file].number for row, each in found.items()} == {
        r: 41 + r for r in range(8) if r != 3
    }
    assert not match(rows[:3], files)  # three in a row fit in several places


@pytest.mark.parametrize("count", [40, 300])
def test_the_card_of_another_flight_matches_nothing(count):
    random = np.random.default_rng(0)
    for _ in range(8):
        times, stamps = (np.cumsum(0.7 * random.integers(3, 12, size)) for size in (40, count))
        files = [File(PurePath(f"{number}.jpg"), stamp // 1) for number, stamp in enumerate(stamps)]
        assert not match([Row(time, index, "") for index, time in enumerate(times)], files)


def test_a_name_in_another_of_the_cameras_folders_is_another_picture():
    assert not match([Row(0, None, "101MEDIA/a.jpg")], [File(PurePath("100MEDIA/a.jpg"), None)])
