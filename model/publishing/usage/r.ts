// Only what comes with R. That has no S3, so it reads from the REST API.
import { stringLiteral } from '../../../lib/text/literals.js';
import type { Dialect } from '../../../lib/text/table.js';
import type { Sample } from './samples.js';
import { localNameOf, type Source } from './source.js';

/** R gives a download up after a minute, however well it goes. */
const SURELY_QUICK_BYTES = 10_000_000;

function call(name: string, ...given: (string | false | undefined)[]): string {
  return `${name}(${given.filter(Boolean).join(', ')})`;
}

function readsTable(
  { delimiter = ',', encoding, linesAbove, hasDecimalCommas }: Dialect,
  headers: string | false,
): string {
  return call(
    'read.csv',
    call('url', 'address', headers, encoding !== 'utf-8' && `encoding = "${encoding.toUpperCase()}"`),
    delimiter !== ',' && `sep = ${stringLiteral(delimiter)}`,
    hasDecimalCommas && 'dec = ","',
    linesAbove > 0 && `skip = ${linesAbove}`,
  );
}

export function rLines({ reader, urlOf }: Source, sample: Sample): string[] {
  const { path, size } = sample.file;
  const headers = reader === 'user' && 'headers = token';
  const reads =
    sample.kind === 'table' && sample.dialect
      ? [`table <- ${readsTable(sample.dialect, headers)}`, 'head(table)']
      : [call('download.file', 'address', stringLiteral(localNameOf(path)), 'mode = "wb"', headers)];
  return [
    ...(size > SURELY_QUICK_BYTES ? ['options(timeout = 86400)'] : []),
    `address <- ${stringLiteral(urlOf(path))}`,
    ...(headers ? ['token <- c(Authorization = paste("Bearer", Sys.getenv("WHARF_TOKEN")))'] : []),
    ...reads,
  ];
}
