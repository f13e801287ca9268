"""Files past a limit are refused before they take the memory."""

import json
import subprocess
import sys
import zipfile

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from cdsim.errors import InputError
from cdsim.inputs import limits
from tests.inputs.conftest import read_series

READ_UNDER_A_CAP = """
import json, resource, sys
from pathlib import Path
import pandas
from cdsim.errors import InputError
from tests.inputs.conftest import read_series

pages = int(Path("/proc/self/statm").read_text().split()[5])
cap = pages * resource.getpagesize() + 300_000_000
resource.setrlimit(resource.RLIMIT_DATA, (cap, cap))
refusals = {}
for path in Path(sys.argv[1]).iterdir():
    try:
        read_series(path)
    except InputError as error:
        refusals[path.name] = str(error)
print(json.dumps(refusals))
"""
EXPECTED = {
    "huge.csv": "bytes, and the limit is 500,000,000",
    "commas.csv": "cells, and the limit is 50,000,000",
    "ragged.csv": "cells, and the limit is 50,000,000",
    "names.csv": "names, and the limit is 50,000",
    "dates.csv": "dates, and the limit is 50,000",
    "diagonal.csv": "pairs of a date and a name, and the limit is 50,000,000",
    "bomb.xlsx": "bytes when unpacked, and the limit is 1,000,000,000",
    "far_corner.xlsx": "cells in sheet 'Data'",
    "nulls.parquet": "cells, and the limit is 50,000,000",
}


def write_text_files(folder):
    with (folder / "huge.csv").open("wb") as file:
        file.truncate(limits.MAX_FILE_BYTES + 1)
    (folder / "commas.csv").write_text("," * (limits.MAX_CELLS + 1))
    (folder / "ragged.csv").write_text("a," * 20_000 + "\n" + "1,2\n" * 20_000)
    days = np.datetime64("1900-01-01") + np.arange(limits.MAX_DATES + 1)
    for name, rows in {
        "names.csv": (f"2024-01-31,n{n},1" for n in range(limits.MAX_SERIES + 1)),
        "dates.csv": (f"{day},A,1" for day in days),
        "diagonal.csv": (f"{day},n{n},1" for n, day in enumerate(days[:10_000])),
    }.items():
        (folder / name).write_text("\n".join(["date,issuer,pd", *rows]))


def write_workbooks(folder, template):
    sheet = "xl/worksheets/sheet1.xml"
    additions = {
        "bomb.xlsx": b"",
        "far_corner.xlsx": b'<row r="1048576"><c r="XFD1048576"><v>1</v></c></row>',
    }
    for name, rows in additions.items():
        with zipfile.ZipFile(template) as old, zipfile.ZipFile(folder / name, "w") as new:
            for part in old.namelist():
                new.writestr(part, old.read(part).replace(b"</sheetData>", rows + b"</sheetData>"))
            if not rows:  # The directory is all that is read, so the bytes need not exist.
                new.getinfo(sheet).file_size = limits.MAX_UNPACKED_BYTES + 1


def test_a_workbook_that_understates_its_size_is_refused(tmp_path, workbook):
    template, path = workbook(Data=[["date", "A"], ["2024-01-31", 1]]), tmp_path / "short.xlsx"
    with zipfile.ZipFile(template) as old, zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as new:
        for part in old.namelist():
            new.writestr(part, old.read(part))
        new.getinfo("xl/styles.xml").file_size = 10
    with pytest.raises(InputError, match=r"styles\.xml is damaged"):
        read_series(path)


@pytest.mark.skipif(sys.platform != "linux", reason="the cap on memory is Linux's")
def test_refusals_come_under_a_cap_on_memory(tmp_path, workbook):
    folder = tmp_path / "files"
    folder.mkdir()
    write_text_files(folder)
    write_workbooks(folder, workbook(Data=[["date", "A"], ["2024-01-31", 1]]))
    nulls = pa.table({str(n): pa.nulls(1_000_000) for n in range(51)})
    pq.write_table(nulls, folder / "nulls.parquet")
    done = subprocess.run(
        [sys.executable, "-c", READ_UNDER_A_CAP, folder], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    refusals = json.loads(done.stdout)
    assert refusals.keys() == EXPECTED.keys()
    for name, words in EXPECTED.items():
        assert words in refusals[name]
