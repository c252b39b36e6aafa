import { nameOf, quote } from '../../../lib/paths.js';
import { stringLiteral } from '../../../lib/text/literals.js';
import type { Dialect } from '../../../lib/text/table.js';
import type { Sample } from './samples.js';
import { type Source, s3PathOf } from './source.js';

export interface PythonLines {
  does: string;
  packages: string[];
  lines: string[];
}

/** fsspec takes these for a chain of file systems and for a version, and has no way to quote them. */
const BEYOND_FSSPEC = /::|versionId=/;

/** Without a bound, pip can settle on one so old that it takes no endpoint. */
const S3FS = "'s3fs>=2026'";

const OPENS = 'file = s3fs.S3FileSystem(**s3).open(url)';

function optionsOf({ delimiter = ',', encoding, linesAbove, hasDecimalCommas }: Dialect): string[] {
  return [
    delimiter !== ',' && `sep=${stringLiteral(delimiter)}`,
    hasDecimalCommas && 'decimal=","',
    encoding !== 'utf-8' && `encoding="${encoding}"`,
    linesAbove > 0 && `skiprows=${linesAbove}`,
  ].filter((option) => option !== false);
}

function readsTable(sample: Sample, from: string, ...more: string[]): string[] {
  const options = sample.kind === 'table' && sample.dialect ? optionsOf(sample.dialect) : [];
  const call = `pandas.read_${sample.kind === 'table' ? 'csv' : 'parquet'}(${[from, ...options, ...more].join(', ')})`;
  return [`table = ${call}`, 'print(table)'];
}

function overS3(source: Source, sample: Sample): PythonLines {
  const path = 'root' in sample ? sample.root : sample.file.path;
  const name = path ? quote(nameOf(path)) : 'all files';
  const place = [
    `url = ${stringLiteral(`s3://${s3PathOf(source, path)}`)}`,
    `s3 = {"endpoint_url": ${stringLiteral(source.server)}${source.reader === 'anyone' ? ', "anon": True' : ''}}`,
  ];
  if (sample.kind === 'zarr') {
    const reads = ['data = zarr.open(url, mode="r", storage_options=s3)', 'print(data.info)'];
    return {
      does: `Opens ${name} as a Zarr store.`,
      packages: ['zarr', S3FS],
      lines: ['import zarr', ...place, ...reads],
    };
  }
  if (sample.kind === 'bytes') {
    return {
      does: `Opens ${name}.`,
      packages: [S3FS],
      lines: ['import s3fs', ...place, OPENS, 'print(file.read(100))'],
    };
  }
  const does = `Reads ${name} as a table.`;
  // Given an address, read_csv hides a fault of the key: it tries again without one, and finds no such file.
  if (sample.kind === 'table' && source.reader === 'user')
    return {
      does,
      packages: ['pandas', S3FS],
      lines: ['import pandas, s3fs', ...place, OPENS, ...readsTable(sample, 'file')],
    };
  return {
    does,
    packages: sample.kind === 'table' ? ['pandas', S3FS] : ['pandas', 'pyarrow', S3FS],
    lines: ['import pandas', ...place, ...readsTable(sample, 'url', 'storage_options=s3')],
  };
}

function overRest({ reader, urlOf }: Source, sample: Sample): PythonLines {
  const name = quote(nameOf(sample.file.path));
  const headers = '{"Authorization": "Bearer " + os.environ["WHARF_TOKEN"]}';
  const opens = (...modules: string[]): string[] => [
    `import ${[...modules, ...(reader === 'user' ? ['os'] : []), 'urllib.request'].join(', ')}`,
    `url = ${stringLiteral(urlOf(sample.file.path))}`,
    `file = urllib.request.urlopen(${reader === 'user' ? `urllib.request.Request(url, headers=${headers})` : 'url'})`,
  ];
  if (sample.kind === 'bytes' || sample.kind === 'zarr')
    return { does: `Opens ${name}.`, packages: [], lines: [...opens(), 'print(file.read(100))'] };
  return {
    does: `Reads ${name} ${sample.kind === 'partitions' ? 'alone, one part of the' : 'as a'} table.`,
    packages: sample.kind === 'table' ? ['pandas'] : ['pandas', 'pyarrow'],
    lines: [...opens('io', 'pandas'), ...readsTable(sample, 'io.BytesIO(file.read())')],
  };
}

export function pythonLines(source: Source, sample: Sample): PythonLines {
  const hasS3 = source.reader !== 'reviewer' && !BEYOND_FSSPEC.test(sample.file.path);
  return hasS3 ? overS3(source, sample) : overRest(source, sample);
}
