"""Writes each sample beside a CSV file of what it must read as. Usage: python write.py [ROWS]."""
import csv
import datetime as dt
import random
import sys
from decimal import Decimal

import duckdb
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq

ROWS = int(sys.argv[1]) if len(sys.argv) > 1 else 40
DAY = dt.timedelta(days=1)
random.seed(1)


def draw(value, holes=True):
    return [None if holes and row % 7 == 3 else value() for row in range(ROWS)]


def spell(value):
    if isinstance(value, dt.timedelta):
        return value / DAY
    if isinstance(value, dt.date):
        return value.isoformat().removesuffix("T00:00:00")
    return str(value).upper() if isinstance(value, bool) else value


def expect(name, columns):
    with open(name + ".csv", "w", newline="") as file:
        table = csv.writer(file, lineterminator="\n")
        table.writerow(columns)
        table.writerows(zip(*([spell(value) for value in column] for column in columns.values())))


ids = [f"{row:05}" for row in range(ROWS)]
spans = draw(lambda: dt.timedelta(seconds=random.randrange(10**9)))
expect("durations", {"id": ids, "s": spans, "ms": spans, "us": spans, "ns": spans, "plain": range(ROWS)})
units = {unit: pa.array(spans, pa.duration(unit)) for unit in ("s", "ms", "us", "ns")}
durations = pa.table({"id": ids, "record": [{"a": [1], "b": DAY}] * ROWS, **units, "plain": range(ROWS)})
pq.write_table(durations, "durations.arrow.parquet")
frame = durations.drop_columns("record").to_pandas()
frame.to_parquet("durations.pandas.parquet")
frame.astype({"id": object, **dict.fromkeys(units, "timedelta64[ns]")}).to_parquet("durations.fastparquet.parquet", engine="fastparquet")
pl.from_arrow(durations).write_parquet("durations.polars.parquet")
differences = ", ".join(f"(TIMESTAMP '2000-01-01' + {unit}) - TIMESTAMP '2000-01-01' AS {unit}" for unit in units)
duckdb.sql(f"COPY (SELECT id, {differences}, plain FROM durations) TO 'durations.duckdb.parquet'")
book = openpyxl.Workbook()
book.active.append(["id", *units, "plain"])
for row, span in enumerate(spans):
    book.active.append([row, span, span, span, span, row])
    book.active.cell(row + 2, 1).number_format = "00000"
book.save("durations.openpyxl.xlsx")

columns = {
    "id": (ids, pa.string()),
    "place": (draw(lambda: random.choice(["Zürich ", "Zürs ", "Århus "]) + str(random.randrange(10**6))), pa.string()),
    "date": (draw(lambda: dt.date(1940, 1, 1) + random.randrange(30000) * DAY), pa.date32()),
    "stamp": (draw(lambda: dt.datetime(1960, 1, 1) + dt.timedelta(seconds=random.randrange(2 * 10**9))), pa.timestamp("us")),
    "int8": (draw(lambda: random.randrange(-(2**7), 2**7)), pa.int8()),
    "uint8": (draw(lambda: random.randrange(2**8)), pa.uint8()),
    "int16": (draw(lambda: random.randrange(-(2**15), 2**15)), pa.int16()),
    "int32": (draw(lambda: random.randrange(-(2**31), 2**31)), pa.int32()),
    "uint32": (draw(lambda: random.randrange(2**32)), pa.uint32()),
    "int64": (draw(lambda: random.randrange(-(2**63), 2**63), holes=False), pa.int64()),
    "uint64": (draw(lambda: random.randrange(2**64)), pa.uint64()),
    **{f"bits{bits}": (draw(lambda: random.randrange(2**bits)), pa.int64()) for bits in ([33, 61] if ROWS < 100 else range(1, 64))},
    "dec9": (draw(lambda: Decimal(random.randrange(-(10**8), 10**8)).scaleb(-3)), pa.decimal128(9, 3)),
    "dec18": (draw(lambda: Decimal(random.randrange(-(10**6), 10**6)).scaleb(-8)), pa.decimal128(18, 8)),
    "dec38": (draw(lambda: Decimal(f"{random.randrange(-(10**37), 10**37)}e-5")), pa.decimal128(38, 5)),
    "flag": (draw(lambda: random.random() < 0.3), pa.bool_()),
    "single": (draw(lambda: random.randrange(-(10**6), 10**6) / 64), pa.float32()),
    "a.double": (draw(random.random), pa.float64()),
}
expect("encodings", {name: values for name, (values, _) in columns.items()})
encodings = pa.table({name: pa.array(*column) for name, column in columns.items()})
duckdb.sql("COPY encodings TO 'encodings.duckdb-v2.parquet' (PARQUET_VERSION V2)")
pl.from_arrow(encodings).write_parquet("encodings.polars.parquet")
for name, number, text in ("delta", "DELTA_BINARY_PACKED", "DELTA_BYTE_ARRAY"), ("split", "BYTE_STREAM_SPLIT", "DELTA_LENGTH_BYTE_ARRAY"):
    chosen = dict.fromkeys(columns, number) | {"id": text, "place": text, "dec38": "PLAIN", "flag": "PLAIN"}
    chosen |= dict.fromkeys(["single", "a.double"], "BYTE_STREAM_SPLIT")
    pq.write_table(
        encodings, f"encodings.arrow-{name}.parquet", use_dictionary=False, column_encoding=chosen, data_page_version="2.0",
        data_page_size=4000, store_decimal_as_integer=True, store_schema=False)

ends = [random.choice(["Inf", "-Inf", None]) if row % 3 == 1 else str(dt.date(2000, 1, 1) + row * DAY) for row in range(ROWS)]
expect("infinite", {"id": ids, **dict.fromkeys(["date", "us", "ns", "zoned"], ends)})
texts = pa.table({"id": ids, "t": [end and end.replace("Inf", "infinity") for end in ends]})
duckdb.sql("SET TimeZone = 'UTC'")
for version in "V1", "V2":
    duckdb.sql(
        "COPY (SELECT id, t::DATE AS date, t::TIMESTAMP AS us, t::TIMESTAMP_NS AS ns, t::TIMESTAMPTZ AS zoned FROM texts) "
        f"TO 'infinite.duckdb-{version.lower()}.parquet' (PARQUET_VERSION {version})")

expect("odd", {"left": [1, 2], "right": [3, 4], "half": [0.5, -1.25], "nothing": [None, None]})
pq.write_table(pa.table({
    "map": pa.array([[("a", 1)], []], pa.map_(pa.string(), pa.int8())),
    "left": [1, 2],
    "bytes": [b"\xff", b""],
    "lists": [[[1], []], None],
    "far": pa.array([2**30, 0], pa.date32()),
    "right": [3, 4],
    "half": pa.array([0.5, -1.25], pa.float16()),
    "nothing": pa.nulls(2),
}), "odd.arrow.parquet")
duckdb.sql("COPY (SELECT 1 AS left, 3 AS right, INTERVAL 2 MONTH AS months) TO 'months.parquet'")

for name in "sample", "IID":
    pq.write_table(pa.table({**({"FID": ["a", "b"]} if name == "IID" else {}), name: ["007", "1e3"], "m": [1.5, 2]}), f"markers-{name}.parquet")
pd.DataFrame({"left": [1, 2], "right": [3, 4]}, index=["007", "1e3"]).to_parquet("index.parquet")
