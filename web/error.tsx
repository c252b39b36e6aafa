import { STATUS_CODES } from 'node:http';
import { ERROR_STATUS, type WharfError } from '../lib/errors.js';
import { page } from './kit/layout.js';
import { Links } from './kit/parts.js';
import type { PageContext } from './kit/site.js';
import { withoutCommand } from './kit/words.js';

export function errorPage(c: PageContext, { code, message }: WharfError): Promise<Response> {
  const status = ERROR_STATUS[code];
  const content = [
    <p class="exact">{withoutCommand(message)}</p>,
    <p>
      <Links
        all={[
          ['Front page', '/'],
          ['Search', '/search'],
        ]}
      />
    </p>,
  ];
  const title = code === 'archive-damaged' ? 'Damaged in the archive' : (STATUS_CODES[status] ?? 'Error');
  return page(c, { title, content, status, isNarrow: true });
}
