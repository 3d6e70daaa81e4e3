import bz2
import gzip
import lzma
import struct
from datetime import UTC, date, datetime
from pathlib import Path

import pytest
import rdata

from polars_vs.base.errors import FileError, OptionError, PolarsVsWarning
from polars_vs.files.reading import members, read, scan
from tests.files.makers import r_frame, r_vector, rda, rds, zipped

ONE, TWO = r_frame(x=r_vector([1])), r_frame(x=r_vector([2]))


@pytest.mark.parametrize("name", ["test_dataframe.rda", "test_dataframe.rds"])
def test_files_saved_by_r_read_as_rdata_converts_them(name):
    path = Path(rdata.TESTDATA_PATH) / name
    expected = (
        rdata.read_rda(path)["test_dataframe"] if name.endswith("a") else rdata.read_rds(path)
    )
    assert read(path).to_dict(as_series=False) == expected.to_dict("list")


def test_each_kind_of_column_keeps_its_meaning(file):
    big = struct.unpack("dd", struct.pack("qq", 2**60 + 1, -(2**63)))
    columns = {
        "text": (r_vector(["Zoë", None]), "Zoë"),
        "whole": (r_vector([2.0, None]), 2),
        "real": (r_vector([0.5, None]), 0.5),
        "flag": (r_vector([False, None]), False),
        "factor": (r_vector([2, None], levels=["a", "b"], class_=["ordered", "factor"]), "b"),
        "day": (r_vector([18321.0, None], class_=["Date"]), date(2020, 2, 29)),
        "moment": (
            r_vector([90.5, None], class_=["POSIXct", "POSIXt"], tzone=["Asia/Tokyo"]),
            datetime(1970, 1, 1, 0, 1, 30, 500_000, tzinfo=UTC),
        ),
        "big": (r_vector(list(big), class_=["integer64"]), 2**60 + 1),
        "spss": (r_vector([1.0, 8.0], na_values=[8.0]), 1),
        "span": (r_vector([1, -9], na_range=[-99.0, -1.0]), 1),
    }
    frame = read(file(rds(r_frame(**{name: pair[0] for name, pair in columns.items()})), "a.rds"))
    assert frame.rows() == [tuple(pair[1] for pair in columns.values()), (None,) * len(columns)]
    assert frame["moment"][0].hour == 9


@pytest.mark.parametrize(
    "pack",
    [
        bytes,
        gzip.compress,
        bz2.compress,
        lzma.compress,
        lambda b: zipped({"a.rda": gzip.compress(b)}),
    ],
)
def test_the_only_data_frame_of_a_workspace_is_taken(file, pack):
    path = file(pack(rda(note=r_vector(["hello"]), trial=ONE)), "a.RData")
    assert read(path).item() == scan(path).collect().item() == 1


@pytest.mark.parametrize(
    "content",
    [rda(one=ONE, two=TWO), rds(r_vector([ONE, TWO], names=["one", "two"]))],
    ids=["workspace", "list"],
)
def test_several_data_frames_need_a_choice(file, content):
    path = file(content, "a.rda")
    assert members(path) == ["one", "two"]
    with pytest.raises(FileError, match='member="one"'):
        read(path)
    with pytest.raises(FileError, match='Did you mean "two"'):
        read(path, member="Two")
    assert read(path, member="two").item() == 2


def test_what_is_not_a_table_is_named(file):
    with pytest.raises(FileError, match="no data frame"):
        read(file(rds(r_vector([1])), "a.rds"))
    with pytest.raises(FileError, match=r"a\.rds"):
        read(file(rds(ONE)[:-9], "a.rds"))
    with pytest.raises(OptionError, match="member="):
        read(file(rds(ONE), "a.rds"), member="x")
    frame = r_frame(x=r_vector([1]), both=r_vector([1, 2], dim=[1, 2]), nested=r_vector([ONE]))
    with pytest.warns(PolarsVsWarning, match='"both", "nested"'):
        assert read(file(rds(frame), "a.rds")).rows() == [(1,)]
