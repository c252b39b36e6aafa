import { stripVTControlCharacters } from 'node:util';
import type { Child } from 'hono/jsx';
import { Empty, Scrolling } from '../kit/parts.js';

export function Log({ label, text, empty }: { label: string; text: string; empty: Child }) {
  return (
    <>
      <h2 id="log">Log</h2>
      {text ? (
        <Scrolling label={label}>
          <pre>{`\n${stripVTControlCharacters(text)}`}</pre>
        </Scrolling>
      ) : (
        <Empty>{empty}</Empty>
      )}
    </>
  );
}
