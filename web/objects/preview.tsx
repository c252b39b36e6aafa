import type { Child } from 'hono/jsx';
import { nameOf, parentOf } from '../../lib/paths.js';
import { formatBytes } from '../../lib/quantities.js';
import { decodeText, UnreadableText } from '../../lib/text/decode-text.js';
import { isReviewer } from '../../model/people/roles.js';
import {
  fileUrl,
  IMAGE,
  metadataChoiceOf,
  PDF,
  PREVIEW_BYTES,
  type PreviewedFile,
  type ShownObject,
} from '../../model/publishing/shown-object.js';
import { FileQuery } from '../../model/routes/pages.js';
import { COPYING } from '../kit/layout.js';
import { ButtonLink, Empty, Fact, Scrolling, When } from '../kit/parts.js';
import type { Screen } from '../kit/screen.js';
import { AgeNotice } from './age-notice.js';
import { FileChanges, WhyClosed } from './changing/controls.js';
import { Trail } from './files.js';
import { isAtWork, mayChangeFiles, objectView, pageAt, pathOfPage, shownTo, viewOf } from './frame.js';
import { markdownPreview } from './previews/markdown.js';
import { tablePreview } from './previews/table.js';
import { teiPreview } from './previews/tei.js';
import { UseThisData } from './use-this-data.js';

const LARGEST_IMAGE = 30 * 1024 * 1024;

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
  shown: ShownObject,
  { file, beginning = '' }: PreviewedFile,
  { asText = false, below = 2 } = {},
): Promise<Child | undefined> {
  if (file.url !== null) return undefined;
  const { path, size, mediaType } = file;
  const at = (name: string, to: string): string => pageAt(shown, name, { ...viewOf(shown), path: to });
  if (size === 0) return <Empty>This file is empty.</Empty>;
  if (IMAGE.test(mediaType) && !asText)
    return size <= LARGEST_IMAGE && <img class="preview" src={at('inline', path)} alt={nameOf(path)} />;
  if (mediaType === PDF)
    return <iframe class="preview" src={at('inline', path)} title={`The document ${nameOf(path)}`} />;

  const [bytes, isCut] = [Buffer.from(beginning, 'base64'), size > PREVIEW_BYTES];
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
    const query = visit.query(FileQuery);
    const found = await visit.pages.showPreview(visit.param('id'), query);
    const [shown, { file }, { as }] = [shownTo(visit, found.facts), found, query];
    const { path, mediaType } = file;
    const [drawn, described] = await Promise.all([
      previewOf(shown, found, { asText: as === 'text' }),
      shown.hasFiles && !isReviewer(visit.principal)
        ? visit.client.annotations.getAttributes(shown.tree.object, {
            ...metadataChoiceOf(shown, query),
            view: shown.tree.view,
            file: path,
          })
        : undefined,
    ]);
    const hasSource = /^text\/(markdown|csv|tab-separated-values)$|[/+]xml$/.test(mediaType) && file.url === null;
    const content = (
      <>
        <AgeNotice shown={shown} path={path} />
        <Trail shown={shown} folder={parentOf(path)} />
        <h2 class="exact">{nameOf(path)}</h2>
        <p class="buttons">
          <ButtonLink href={pathOfPage(fileUrl(shown, path))} text="Download" isPrimary />
          {hasSource && (
            <a class="button plain" href={visit.addressWith({ as: as ? undefined : 'text' })}>
              {as ? 'Show it laid out' : 'Show the source'}
            </a>
          )}
          {mayChangeFiles(shown) && <FileChanges shown={shown} path={path} />}
        </p>
        {isAtWork(shown) && <WhyClosed object={shown.object} />}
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
        <UseThisData visit={visit} shown={shown} usage={found.usage} />
      </>
    );
    return { ...objectView(visit, shown, nameOf(path), content, parentOf(path)), script: COPYING };
  },
};
