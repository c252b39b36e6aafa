import type { ShownObject } from '../../model/publishing/shown-object.js';
import { type Example, examplesOfFile, examplesOfFolder, TOOLS } from '../../model/publishing/usage/examples.js';
import type { Usage } from '../../model/publishing/usage/samples.js';
import { type Source, sourceOf } from '../../model/publishing/usage/source.js';
import { reviewOf } from '../kit/review.js';
import type { Visit } from '../kit/visit.js';

function Credentials({ reader, server }: Source) {
  if (reader === 'anyone') return <>They need no account.</>;
  if (reader === 'reviewer') return <>They hold your reviewer link, so please do not pass them on.</>;
  return (
    <>
      These files are not open to everyone. For Python and rclone, <a href="/account#s3">make S3 keys</a> and set{' '}
      <code>AWS_ACCESS_KEY_ID</code> and <code>AWS_SECRET_ACCESS_KEY</code>. For R and curl,{' '}
      <a href="/account">make a token</a> and set <code>WHARF_TOKEN</code>. <code>wharf</code> uses your sign-in from{' '}
      <code>wharf login {server}</code>.
    </>
  );
}

function Lines({ tool, does, lines, setUp }: Example) {
  return (
    <div class="lines">
      <p class="hint exact">
        {does}
        {setUp && (
          <>
            {' '}
            First: <code>{setUp}</code>
          </>
        )}
      </p>
      <pre data-tool={tool}>{lines.join('\n')}</pre>
    </div>
  );
}

interface Props {
  visit: Visit;
  shown: ShownObject;
  usage: Usage;
  /** Without it, the page is about the sample alone. */
  folder?: string;
}

export function UseThisData({ visit, shown, usage: { isOpen, sample }, folder }: Props) {
  const source = sourceOf(shown, visit.site.publicUrl, isOpen, reviewOf(visit));
  const examples =
    folder === undefined ? sample && examplesOfFile(source, sample) : examplesOfFolder(source, folder, sample);
  const tools = TOOLS.filter((tool) => examples?.some((example) => example.tool === tool));
  const state = shown.snapshot ? `snapshot ${shown.snapshot.number}` : `version ${shown.tree.version}`;
  return examples ? (
    <section class="usage">
      <h2 id="use">Use this data</h2>
      <p>
        These lines always read {state}. <Credentials {...source} />
        {folder !== undefined && sample && " Each file's page has lines for that file."}
      </p>
      {tools.map((tool, index) => (
        <details name="tool" open={index === 0}>
          <summary>{tool}</summary>
          {examples
            .filter((example) => example.tool === tool)
            .map((example) => (
              <Lines {...example} />
            ))}
        </details>
      ))}
    </section>
  ) : null;
}
