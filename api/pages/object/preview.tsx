import { buffer } from 'node:stream/consumers';
import type { Child } from 'hono/jsx';
import { z } from 'zod';
import { readableFiles } from '../../../core/catalog/file-access.js';
import type { StoredEntry, StoredFile } from '../../../core/catalog/trees.js';
import { findInTree } from '../../../core/catalog/trees.js';
import { decodeText, UnreadableText } from '../../../core/formats/decode-text.js';
import { WharfError } from '../../../core/model/errors.js';
import { nameOf, parentOf, quote } from '../../../core/model/paths.js';
import { TreeQuery } from '../../../core/model/routes/contract.js';
import { Path } from '../../../core/model/text.js';
import { formatBytes } from '../../../core/model/units.js';
import { readContent } from '../../../core/storage/content-reader.js';
import { sendBytes } from '../../send-bytes.js';
import type { ShownObject } from '../../shown-object.js';
import { fileUrl } from '../../shown-object.js';
import { Empty, Fact, Scrolling, When } from '../kit/parts.js';
import type { Screen } from '../kit/screen.js';
import type { Visit } from '../kit/visit.js';
import { markdownPreview } from '../previews/markdown.js';
import { tablePreview } from '../previews/table.js';
import { teiPreview } from '../previews/tei.js';
import { Trail, viewOf } from './files.js';
import { isForReviewer, objectAt, objectView, pageAt, pathOfPage } from './frame.js';

const LARGEST_IMAGE = 30 * 1024 * 1024;
const IMAGE = /^image\/(png|jpeg|gif|webp|avif|bmp|svg\+xml)$/;
const PDF = 'application/pdf';
const TEXT_BYTES = 256 * 1024;

const FileQuery = TreeQuery.extend({ path: Path, as: z.literal('text').optional() }).strip();

type Stored = StoredFile & { url: null };

async function fileAt(
  visit: Visit,
): Promise<{ shown: ShownObject; file: Exclude<StoredEntry, { sha256: null; url: null }> }> {
  const { path, as, ...choice } = visit.query(FileQuery);
  const { catalog } = visit.services;
  const tree = await readableFiles(catalog, visit.principal, visit.param('id'), choice);
  const file = await findInTree(catalog, tree, path);
  if (!file || (file.sha256 === null && file.url === null))
    throw new WharfError('not-found', `Version ${tree.version} of object ${tree.object} has no file ${quote(path)}.`);
  return { shown: await objectAt(visit, choice), file };
}

function Beginning({ isCut, children }: { isCut: boolean; children: Child }) {
  return (
    <>
      {children}
      {isCut && <p class="notice">This is only the beginning. Download the file for the rest.</p>}
    </>
  );
}

/** Undefined for a file that cannot be shown. `below` is the level of the heading that it stands under. */
export async function previewOf(
  visit: Visit,
  shown: ShownObject,
  file: Stored,
  { asText = false, below = 2 } = {},
): Promise<Child | undefined> {
  const { path, size, mediaType } = file;
  const at = (name: string, to: string): string => pageAt(shown, name, { ...viewOf(shown), path: to });
  if (size === 0) return <Empty>This file is empty.</Empty>;
  if (IMAGE.test(mediaType) && !asText)
    return size <= LARGEST_IMAGE && <img class="preview" src={at('inline', path)} alt={nameOf(path)} />;
  if (mediaType === PDF)
    return <iframe class="preview" src={at('inline', path)} title={`The document ${nameOf(path)}`} />;

  const isCut = size > TEXT_BYTES;
  const bytes = await buffer(
    readContent(visit.services, shown.tree.object, file, isCut ? { start: 0, end: TEXT_BYTES - 1 } : undefined),
  );
  let text = '';
  try {
    for await (const piece of decodeText([bytes])) text += piece;
  } catch (error) {
    if (error instanceof UnreadableText) return undefined;
    throw error;
  }
  const plain = (
    <Scrolling label="The file's text">
      <pre>{`\n${text}`}</pre>
    </Scrolling>
  );
  if (asText) return <Beginning isCut={isCut}>{plain}</Beginning>;
  if (/^text\/(csv|tab-separated-values)$/.test(mediaType)) return tablePreview(bytes, isCut) ?? plain;
  const drawn =
    mediaType === 'text/markdown'
      ? markdownPreview(text, {
          folder: parentOf(path),
          below,
          linkTo: (to) => at('preview', to),
          imageAt: (to) => at('inline', to),
        })
      : /[/+]xml$/.test(mediaType) && teiPreview(text, below);
  return <Beginning isCut={isCut}>{drawn || plain}</Beginning>;
}

export const preview: Screen = {
  path: '/objects/:id/preview',
  audience: 'anyone',
  async show(visit) {
    const { shown, file } = await fileAt(visit);
    const { path, mediaType } = file;
    const { as } = visit.query(FileQuery);
    const [drawn, described] = await Promise.all([
      file.url === null && previewOf(visit, shown, file, { asText: as === 'text' }),
      shown.hasFiles && !isForReviewer(visit)
        ? visit.api.annotations.getAttributes(shown.tree.object, { ...visit.query(TreeQuery.strip()), file: path })
        : undefined,
    ]);
    const hasSource = /^text\/(markdown|csv|tab-separated-values)$|[/+]xml$/.test(mediaType) && file.url === null;
    const content = (
      <>
        <Trail shown={shown} folder={parentOf(path)} />
        <h2 class="exact">{nameOf(path)}</h2>
        <p class="buttons">
          <a class="button primary" href={pathOfPage(fileUrl(shown, path))}>
            Download
          </a>
          {hasSource && (
            <a class="button plain" href={visit.addressWith({ as: as ? undefined : 'text' })}>
              {as ? 'Show it laid out' : 'Show the source'}
            </a>
          )}
        </p>
        {drawn || <Empty>There is no preview of this file. Download it to open it.</Empty>}
        <dl class="facts wide">
          <Fact name="Size">{file.url === null && formatBytes(file.size)}</Fact>
          <Fact name="Type">{mediaType}</Fact>
          <Fact name="Modified">{file.mtime && <When time={file.mtime} />}</Fact>
          <Fact name="SHA-256">{file.sha256 && <code>{file.sha256}</code>}</Fact>
          <Fact name="Lives at">{file.url}</Fact>
          {Object.entries(described?.attributes ?? {}).map(([name, value]) => (
            <Fact name={name}>{value}</Fact>
          ))}
        </dl>
      </>
    );
    return objectView(visit, shown, nameOf(path), content);
  },
};

/** The bytes of an image or a PDF, for a preview. That is no download, and is not counted as one. */
export const inline: Screen = {
  path: '/objects/:id/inline',
  audience: 'anyone',
  async show(visit) {
    const { shown, file } = await fileAt(visit);
    const { mediaType } = file;
    if (file.url !== null || !(IMAGE.test(mediaType) || mediaType === PDF))
      throw new WharfError('unsupported-media-type', 'Only images and PDF files are shown in the page.');
    // Browsers show no PDF in a sandbox. Its type is fixed, so it cannot be taken for a page of this site.
    const policy =
      mediaType === PDF
        ? "default-src 'none'; frame-ancestors 'self'"
        : "default-src 'none'; style-src 'unsafe-inline'; sandbox";
    const headers = { 'content-type': mediaType, 'content-security-policy': policy, 'referrer-policy': 'no-referrer' };
    return sendBytes(visit, {
      size: file.size,
      etag: file.sha256,
      headers,
      read: (range) => readContent(visit.services, shown.tree.object, file, range),
    });
  },
};
