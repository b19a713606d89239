import numpy as np
import pytest

import jacd
from support.logs import LEVELS, assert_levels

READER = """
import re

def read(path):
    if path.suffix == ".dump":
        print("reading", path)
        rows = re.findall(r"<(\\w+)/(\\w+)>", path.read_text())
        return {"seq": (int(seq, 16) for seq, _ in rows), "rssi": [int(level, 16) - 256 for _, level in rows]}

def broken(path):
    return 1 / 0

def rows(path):
    return [1, 2, 3]
"""


@pytest.fixture
def ends(tmp_path):
    (tmp_path / "vendor.py").write_text(READER)
    (tmp_path / "a.dump").write_text("".join(f"<{at:x}/{v + 256:x}>\n" for at, v in enumerate(LEVELS[0])))
    (tmp_path / "b.csv").write_text(
        "seq,rssi\n" + "".join(f"{at},{v}\n" for at, v in enumerate(LEVELS[1]) if at != 7)
    )
    return tmp_path / "a.dump", tmp_path / "b.csv"


def test_a_reader_for_one_end_and_a_usual_file_for_the_other(cli, ends, tmp_path):
    reader = f"{tmp_path}/vendor.py:read"
    assert_levels(jacd.open_pair(*ends, reader=reader), np.delete(LEVELS, 7, axis=1))
    assert cli("measure", *ends, "--reader", reader)["input"]["method"] == "sequence number"
    assert cli("inspect", ends[0], "--reader", reader)["series"][0]["unit"] == "db"


def test_a_data_frame(ends):
    pandas = pytest.importorskip("pandas", reason="only a user's reader needs it")
    times = pandas.date_range("2024-03-05", periods=LEVELS.shape[1], freq="250ms")
    frame = pandas.DataFrame({"rssi_bob": LEVELS[1], "rssi_alice": LEVELS[0], "place": "lab"}, index=times)
    for form in (frame, frame.tz_localize("UTC"), frame.convert_dtypes()):
        pair = jacd.open_pair(ends[0], reader=lambda _, form=form: form)
        assert_levels(pair)
        assert pair.sample_rate == pytest.approx(4)


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("vendor.py:broken", "ZeroDivisionError"),
        ("vendor.py:rows", "named columns"),
        ("vendor.py:absent", "no function absent"),
        ("absent.py:read", "does not exist"),
        ("vendor.py", "FILE.py:function"),
    ],
)
def test_a_bad_reader(refusal, ends, tmp_path, name, cause):
    assert cause in refusal("measure", *ends, "--reader", tmp_path / name)


def test_an_unknown_file_is_shown_with_the_way_in(refusal, ends, tmp_path):
    message = refusal("measure", *ends)
    assert ends[0].read_text().split()[1] in message and "--reader" in message
    (tmp_path / "blob").write_bytes(bytes(range(128, 256)) + bytes(range(32)))
    assert "80 81 82" in refusal("measure", tmp_path / "blob")
