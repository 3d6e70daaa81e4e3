"""The first rows are written before the last are read."""

from pathlib import Path

import polars as pl
import pytest

from polars_vs.cli.output import destination
from polars_vs.files import reading, writing
from polars_vs.files.text import delimited

# Polars reads a few batches ahead for each thread.
BATCHES, ROWS = 40 * (pl.thread_pool_size() + 1), 50


@pytest.mark.parametrize("name", ["a.csv", "a.parquet"])
@pytest.mark.parametrize("flags", ["", "-o out.csv"])
def test_rows_are_written_as_they_are_read_and_in_order(run, monkeypatch, name, flags):
    data = pl.DataFrame({"id": range(10**6, 10**6 + BATCHES * ROWS), "state": 21232})
    writing.write(data, name)
    monkeypatch.setattr(delimited, "BLOCK", ROWS * len("1000000,21232\n"))
    monkeypatch.setattr(reading, "_CELLS", ROWS * data.width)
    read, read_at_each_write = [], []

    def counted(batch):
        read.append(batch.height)
        return batch

    def scan(*args, **options):
        return reading.scan_with(*args, **options).map_batches(counted, streamable=True)

    def write_csv_to(query, stream, write=writing.write_csv_to, **options):
        class Watched:
            flush = stream.flush

            def write(self, content):
                read_at_each_write.append(sum(read))
                stream.write(content)

        write(query, Watched(), **options)

    monkeypatch.setattr("polars_vs.reporting.running.reading.scan_with", scan)
    # Its look at the first few thousand rows would take in the whole of so small a file.
    monkeypatch.setattr("polars_vs.valuing.scoring.utilities.look_for_3l_answers", lambda *_: None)
    monkeypatch.setattr(writing, "write_csv_to", write_csv_to)
    monkeypatch.setattr(destination, "write_csv_to", write_csv_to)
    result = run(f"score {name} -v eq5d3l-uk {flags}")

    scored = pl.read_csv(Path("out.csv")) if flags else result.table
    assert scored.equals(data.with_columns(utility=0.088))
    assert max(read) <= 2 * ROWS
    assert read_at_each_write[0] < data.height / 2
