"""Writes partitioned Parquet and a Zarr store into a folder."""

import sys

import numpy
import pyarrow
import pyarrow.parquet
import zarr

folder = sys.argv[1]

rows = numpy.arange(6000)
table = pyarrow.table({"site": ["north", "Süd See", "a/b+c"] * 2000, "year": 2025 + rows % 2, "depth": rows})
pyarrow.parquet.write_to_dataset(table, f"{folder}/parts", ["site", "year"], basename_template="part-{i}.parquet")
pyarrow.parquet.write_table(table, f"{folder}/parts.parquet", row_group_size=1000)

store = zarr.create_group(f"{folder}/grid.zarr")
values = numpy.arange(1600, dtype="int32").reshape(40, 40)
layout = {"shape": (40, 40), "dtype": "int32", "fill_value": -1, "dimension_names": ["y", "x"]}
# More chunks than a page looks at, and the last row of them absent.
store.create_array("chunked", chunks=(2, 2), **layout)[:38] = values[:38]
store.create_array("sharded", chunks=(5, 5), shards=(20, 20), **layout)[:] = values
