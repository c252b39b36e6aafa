"""Reads from a stack with the real clients. Prints, for each check, its traceback or null.

The object's snapshot 1 is published, and its `version` is private. Both equal the folder `files`.
"""

import io
import json
import subprocess
import sys
import traceback
import urllib.request
from contextlib import contextmanager
from pathlib import Path

import boto3
import botocore
import duckdb
import numpy
import pandas
import polars
import pyarrow.dataset
import pyarrow.fs
import s3fs
import xarray
import zarr
from botocore.config import Config

given = json.load(sys.stdin)
URL, OBJECT, KEY, SECRET = (given[name] for name in ("endpoint", "object", "accessKeyId", "secretAccessKey"))
REGION = "eu-central-1"
OPEN, PRIVATE = f"{OBJECT}:v1", f"{OBJECT}@{given['version']}"
root = Path(given["files"])
FILES = {str(path.relative_to(root)): path.read_bytes() for path in root.rglob("*") if path.is_file()}
AWKWARD = [path for path in FILES if path.startswith("awkward/")]
GRID = numpy.arange(1600).reshape(40, 40)
DEEP_IN_THE_SOUTH = sum(row for row in range(6000) if row % 3 == 1 and row % 2 == 1)
CHECKS = {}


def check(name):
    return lambda function: CHECKS.setdefault(name, function)


def same(found, expected):
    assert found == expected, f"{found!r:.600} is not {expected!r:.600}"


@contextmanager
def refused(text):
    try:
        yield
    except Exception as error:
        assert text in f"{type(error).__name__}: {error}", error
    else:
        raise AssertionError(f"not refused with {text}")


def client(region=REGION, secret=SECRET, **config):
    keys = {"aws_access_key_id": KEY, "aws_secret_access_key": secret}
    return boto3.client("s3", region, endpoint_url=URL, config=Config(**config), **keys)


visitor, owner = client(signature_version=botocore.UNSIGNED), client()
ANONYMOUS = {"endpoint_url": URL, "anon": True}
SIGNED = {"endpoint_url": URL, "key": KEY, "secret": SECRET}
BOTO = [(OPEN, visitor), (PRIVATE, owner)]
FSSPEC = [(OPEN, ANONYMOUS), (PRIVATE, SIGNED)]


def in_byte_order(keys):
    return sorted(keys, key=str.encode)


def pages_of(s3, operation, **options):
    return list(s3.get_paginator(operation).paginate(Bucket="wharf", **options))


@check("boto3 pages through both kinds of listing, in the order of bytes")
def _():
    expected = in_byte_order(f"{OPEN}/{path}" for path in FILES)
    for operation in ("list_objects", "list_objects_v2"):
        for s3 in (visitor, owner):
            pages = pages_of(s3, operation, Prefix=f"{OPEN}/")
            same([len(page["Contents"]) for page in pages], [1000, len(FILES) - 1000])
            listed = [(item["Key"], item["Size"]) for page in pages for item in page["Contents"]]
            same(listed, [(key, len(FILES[key.split("/", 1)[1]])) for key in expected])


@check("boto3 lists a folder of awkward names, with each as the end of a page")
def _():
    children = {"".join(path.removeprefix("awkward/").partition("/")[:2]) for path in AWKWARD}
    for operation in ("list_objects", "list_objects_v2"):
        for tree, s3 in BOTO:
            prefix = f"{tree}/awkward/"
            pages = pages_of(s3, operation, Prefix=prefix, Delimiter="/", PaginationConfig={"PageSize": 1})
            items = [item for page in pages for item in page.get("Contents", []) + page.get("CommonPrefixes", [])]
            same([item.get("Key") or item["Prefix"] for item in items], in_byte_order(prefix + one for one in children))


@check("boto3 reads awkward names, ranges, and a large file in parts")
def _():
    for tree, s3 in BOTO:
        for path in AWKWARD:
            same(s3.get_object(Bucket="wharf", Key=f"{tree}/{path}")["Body"].read(), FILES[path])
        large = {"Bucket": "wharf", "Key": f"{tree}/large.bin"}
        same(s3.get_object(**large, Range="bytes=-10")["Body"].read(), FILES["large.bin"][-10:])
        s3.download_fileobj(**large, Fileobj=(copy := io.BytesIO()))
        assert copy.getvalue() == FILES["large.bin"]
        head = s3.head_object(**large)
        with refused("304"):
            s3.get_object(**large, IfNoneMatch=head["ETag"])
        with refused("304"):
            s3.get_object(**large, IfModifiedSince=head["LastModified"])
        with refused("InvalidRange"):
            s3.get_object(**large, Range=f"bytes={head['ContentLength']}-")


@check("boto3 finds the bucket, and nothing that is private without the right key")
def _():
    for _tree, s3 in BOTO:
        same([bucket["Name"] for bucket in s3.list_buckets()["Buckets"]], ["wharf"])
        s3.head_bucket(Bucket="wharf")
        same(s3.list_objects_v2(Bucket="wharf", Delimiter="/")["CommonPrefixes"], [{"Prefix": f"{OBJECT}/"}])
    private = {"Bucket": "wharf", "Key": f"{PRIVATE}/large.bin"}
    same(visitor.list_objects_v2(Bucket="wharf", Prefix=f"{PRIVATE}/")["KeyCount"], 0)
    with refused("NoSuchKey"):
        visitor.get_object(**private)
    with refused("SignatureDoesNotMatch"):
        client(secret="wrong").get_object(**private)
    with refused("NoSuchBucket"):
        owner.list_objects_v2(Bucket="other")


@check("boto3's presigned addresses open a private file, and no other")
def _():
    # In its first region, boto3 presigns with version 2 unless it is told otherwise.
    for s3, mark in ((client("us-east-1"), "AWSAccessKeyId="), (client(signature_version="s3v4"), "X-Amz-Signature=")):
        for path in AWKWARD:
            address = s3.generate_presigned_url("get_object", {"Bucket": "wharf", "Key": f"{PRIVATE}/{path}"})
            assert mark in address, address
            same(urllib.request.urlopen(address).read(), FILES[path])
        with refused("403"):
            urllib.request.urlopen(address.replace("/awkward/", "/other/"))


@check("boto3 and s3fs are told of wharf put when they write, little or much")
def _():
    place = {"Bucket": "wharf", "Key": f"{OBJECT}/new"}
    for size in (1, 7 << 20, 20 << 20):
        with refused("wharf put"):
            owner.upload_fileobj(io.BytesIO(bytes(size)), **place)
        with refused("wharf put"):
            s3fs.S3FileSystem(**SIGNED).pipe(f"wharf/{OBJECT}/new", bytes(size))
    with refused("wharf put"):
        owner.delete_object(**place)
    with refused("wharf put"):
        pandas.DataFrame({"a": [1]}).to_csv(f"s3://wharf/{OBJECT}/new.csv", storage_options=SIGNED)


@check("s3fs walks, globs and seeks")
def _():
    for tree, options in FSSPEC:
        fs, top = s3fs.S3FileSystem(**options), f"wharf/{tree}"
        assert fs.isdir(top) and fs.isdir(f"{top}/many") and not fs.exists(f"{top}/man")
        same(fs.ls("wharf"), [f"wharf/{OBJECT}"])
        same(sorted(fs.find(top)), sorted(f"{top}/{path}" for path in FILES))
        same(len(fs.glob(f"{top}/many/*7.txt")), 70)
        for path in AWKWARD:
            same(fs.cat_file(f"{top}/{path}"), FILES[path])
        with fs.open(f"{top}/large.bin", block_size=1000) as file:
            file.seek(5_000_000)
            same(file.read(10), FILES["large.bin"][5_000_000:5_000_010])


@check("pandas reads a table, and a column of some partitions")
def _():
    for tree, options in FSSPEC:
        same(pandas.read_csv(f"s3://wharf/{tree}/a.csv", storage_options=options).to_dict("list"), {"a": [1], "b": [2]})
        filters = [("site", "==", "Süd See"), ("year", "==", 2026)]
        address = f"s3://wharf/{tree}/parts"
        table = pandas.read_parquet(address, columns=["depth"], filters=filters, storage_options=options)
        same(table["depth"].sum(), DEEP_IN_THE_SOUTH)


@check("pandas does not fall back on what is published when a key has expired")
def _():
    expired = {"key": given["expired"]["accessKeyId"], "secret": given["expired"]["secretAccessKey"]}
    with refused("Bad Request"):
        pandas.read_csv(f"s3://wharf/{OBJECT}/a.csv", storage_options=SIGNED | expired)


@check("polars scans partitioned Parquet, as a folder and by a pattern")
def _():
    place = {"aws_endpoint_url": URL, "aws_region": REGION, "aws_allow_http": "true"}
    keys = {"aws_access_key_id": KEY, "aws_secret_access_key": SECRET}
    for tree, options in ((OPEN, {"aws_skip_signature": "true"}), (PRIVATE, keys)):
        for files in ("parts/", "parts/**/*.parquet"):
            how = {"storage_options": place | options, "credential_provider": None, "hive_partitioning": True}
            table = polars.scan_parquet(f"s3://wharf/{tree}/{files}", **how)
            same(table.filter(site="Süd See", year=2026).select("depth").sum().collect().item(), DEEP_IN_THE_SOUTH)
            same(table.select(polars.len()).collect().item(), 6000)


@check("pyarrow's own file system reads partitioned Parquet and awkward names")
def _():
    for tree, options in ((OPEN, {"anonymous": True}), (PRIVATE, {"access_key": KEY, "secret_key": SECRET})):
        fs = pyarrow.fs.S3FileSystem(endpoint_override=URL, region=REGION, **options)
        table = pyarrow.dataset.dataset(f"wharf/{tree}/parts", filesystem=fs, partitioning="hive").to_table()
        same((table.num_rows, sorted(table["site"].unique().to_pylist())), (6000, ["Süd See", "a/b+c", "north"]))
        found = fs.get_file_info(pyarrow.fs.FileSelector(f"wharf/{tree}", recursive=True))
        same(sorted(info.path for info in found if info.is_file), sorted(f"wharf/{tree}/{path}" for path in FILES))
        for path in AWKWARD:
            same(fs.open_input_file(f"wharf/{tree}/{path}").read(), FILES[path])
    with refused("wharf put"), fs.open_output_stream(f"wharf/{OBJECT}/new") as file:
        file.write(b"new")


@check("DuckDB queries partitioned Parquet through s3fs")
def _():
    for tree, options in FSSPEC:
        database = duckdb.connect(config={"autoinstall_known_extensions": False, "autoload_known_extensions": False})
        database.register_filesystem(s3fs.S3FileSystem(**options))
        query = f"select sum(depth) from 's3://wharf/{tree}/parts/**/*.parquet' where site = 'Süd See' and year = 2026"
        same(database.sql(query).fetchall(), [(DEEP_IN_THE_SOUTH,)])


@check("zarr and xarray read chunks, absent chunks and parts of shards")
def _():
    for tree, options in FSSPEC:
        address = f"s3://wharf/{tree}/grid.zarr"
        store = zarr.open(address, mode="r", storage_options=options)
        same(sorted(store.array_keys()), ["chunked", "sharded"])
        same(store["chunked"][36:, 5].tolist(), [GRID[36, 5], GRID[37, 5], -1, -1])
        same(store["sharded"][18:23, 7].tolist(), GRID[18:23, 7].tolist())
        data = xarray.open_zarr(address, storage_options=options, consolidated=False, chunks=None)
        same(int(data["sharded"].sum()), GRID.sum())


@check("s3fs notices a newest file that changes in mid-read, and reads a pinned one to its end")
def _():
    fs = s3fs.S3FileSystem(**SIGNED, default_cache_type="none", skip_instance_cache=True)
    keys = (f"{OBJECT}/a.csv", f"{PRIVATE}/a.csv", f"{OBJECT}/many/1.txt")
    newest, pinned, unchanged = (fs.open(f"wharf/{key}") for key in keys)
    same([newest.read(4), pinned.read(4), unchanged.read(1)], [b"a,b\n", b"a,b\n", b"f"])
    subprocess.run(given["change"], env=given["environment"], check=True, capture_output=True)
    same([pinned.read(), unchanged.read()], [b"1,2\n", b"ile 1"])
    with refused("FileExpired"):
        newest.read()


def fault_of(function):
    try:
        function()
    except Exception:
        return traceback.format_exc()


print(json.dumps({name: fault_of(function) for name, function in CHECKS.items()}))
