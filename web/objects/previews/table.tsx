import type { Child } from 'hono/jsx';
import { countOf } from '../../../lib/quantities.js';
import { beginningOf } from '../../../lib/text/table.js';
import { Scrolling } from '../../kit/parts.js';

const ROWS = 100;
const COLUMNS = 60;

export function tablePreview(start: Buffer, isCut: boolean): Child | undefined {
  const table = beginningOf(start, ROWS + 1, isCut);
  if (!table) return undefined;
  const { above, header, rows } = table;
  const width = Math.max(header.length, ...rows.map((cells) => cells.findLastIndex(Boolean) + 1));
  const columns = Array.from({ length: Math.min(width, COLUMNS) }, (_, index) => index);
  const limits = [
    (isCut || rows.length > ROWS) && countOf(Math.min(rows.length, ROWS), 'row'),
    width > COLUMNS && countOf(COLUMNS, 'column'),
  ].filter(Boolean);
  return (
    <>
      {above.map((cells) => (
        <p class="faint exact">{cells.filter(Boolean).join(' ')}</p>
      ))}
      <Scrolling label="The table">
        <table class="grid">
          <thead>
            <tr>{columns.map((index) => (header[index] ? <th scope="col">{header[index]}</th> : <td />))}</tr>
          </thead>
          <tbody>
            {rows.slice(0, ROWS).map((cells) => (
              <tr>
                {columns.map((index) => (
                  <td>{cells[index]}</td>
                ))}
              </tr>
            ))}
          </tbody>
        </table>
      </Scrolling>
      {limits.length > 0 && (
        <p class="notice">These are the first {limits.join(' and ')}. Download the file for the rest.</p>
      )}
    </>
  );
}
