import numpy as np
import pytest

import jacd
from support.samples import DBM


def table(separator=",", header=("id", "Alice RSSI", "Bob RSSI"), cell=str, ids=True):
    rows = [[str(at)] * ids + [cell(a), cell(b)] for at, (a, b) in enumerate(DBM.T.tolist())]
    return "".join(separator.join(row) + "\n" for row in [header] * bool(header) + rows)


def comma(value):
    return str(value).replace(".", ",")


SPELLINGS = {
    "clean": table().encode(),
    "bom": table().encode("utf-8-sig"),
    "utf-16": table("\t").encode("utf-16"),
    "utf-16 unmarked": table().encode("utf-16-be"),
    "windows-1252": ("Mesure d'\u00e9t\u00e9\n" + table()).encode("cp1252"),
    "crlf": table().replace("\n", "\r\n").encode(),
    "cr": table().replace("\n", "\r").encode(),
    "decimal commas": table(";", cell=comma).encode(),
    "quoted commas": table(cell=lambda value: f'"{comma(value)}"').encode(),
    "spaces": table("   ", ("id", "rssi_a", "rssi_b"), comma).encode(),
    "title": ("Run 7,,\nrate,10\n\n" + table()).encode(),
    "commented header": ("# " + table()).encode(),
    "sep line": ("sep=|\n" + table("|")).encode(),
    "no header": table(header=()).encode(),
    "no header or ids": table(header=(), ids=False).encode(),
    "blank rows": table().replace("\n1", "\n\n,,\n1").encode(),
    "upper case": table().upper().encode(),
    "units in cells": table(cell=lambda value: f"{value} dBm".replace("-", "\u2212")).encode(),
    "row of units": table().replace("\n", "\n-,dBm,dBm\n", 1).encode(),
    "trailing separator": table().replace("\n", ",\n").encode(),
    "header repeated": table().replace("\n200,", "\nid,Alice RSSI,Bob RSSI\n200,").encode(),
    "empty row of units": table().replace("\n", "\n,-,-\n", 1).encode(),
    "Bob first": ("Bob RSSI,Eve RSSI,Alice RSSI\n" + "".join(f"{b},-9,{a}\n" for a, b in DBM.T)).encode(),
    "seconds in cells": (
        "id,t,rssi a,rssi b\n" + "".join(f"{at},{at}.500 s,{a},{b}\n" for at, (a, b) in enumerate(DBM.T))
    ).encode(),
    "cut short": (table() + "400,-5").encode(),
}


@pytest.mark.parametrize("name", SPELLINGS)
def test_text_spellings(tmp_path, name):
    (tmp_path / "log.csv").write_bytes(SPELLINGS[name])
    np.testing.assert_allclose(jacd.open_pair(tmp_path / "log.csv").envelopes(), 10 ** (DBM / 20))


@pytest.mark.parametrize("header", ["rssi\n", ""])
def test_one_column_with_decimal_commas(tmp_path, header):
    path = tmp_path / "one.txt"
    path.write_text(header + "".join(comma(f"{value:g}") + "\n" for value in DBM[0]))
    np.testing.assert_allclose(jacd.open_pair(path, path).envelopes()[0], 10 ** (DBM[0] / 20))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        ("a,b\n", "no rows"),
        ("rssi a,rssi b\n23,25\n30,28\n", "--unit neg-db"),
        ("a,b\n0.5,0.7\n0.2,0.1\n", "--unit"),
        ("a,b,c\n-1,-2,-3\n-7,-5,-6\n", "--columns"),
        ("rssi\n-50\n-60\n", "one end only"),
        (table().replace("\n7,", "\n7,oops"), "line 9"),
        (table().replace("\n0,", "\n0,oops"), "line 2"),
        (table().replace("\n7,", "\n7,1,"), "line 9"),
        (table().replace("\n7,", '\n7,"'), "log.csv"),
        ('power a,power b\n"1,234",5\n999,6\n7,8\n', "thousands"),
    ],
)
def test_ambiguous_or_damaged_text(refusal, tmp_path, content, cause):
    (tmp_path / "log.csv").write_text(content)
    assert cause in refusal("measure", tmp_path / "log.csv")
