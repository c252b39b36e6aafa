import { groupOptions } from '../kit/choices.js';
import { Field, Form, Tick } from '../kit/forms.js';
import { ObjectLink, Table, When } from '../kit/parts.js';
import { noting, type Screen } from '../kit/screen.js';

export const depositing: Screen = {
  path: '/deposit',
  audience: 'user',
  async show(visit) {
    const { client, user, site, c } = visit;
    const wanted = c.req.query('object');
    const [target, groups, unfinished, handedBack] = await Promise.all([
      wanted ? client.getObject(wanted) : undefined,
      groupOptions(visit),
      client.listOperations({ kind: 'ingest', open: true, limit: 10 }),
      client.listOperations({ handedBack: true, limit: 10 }),
    ]);
    const content = (
      <>
        {target && (
          <p>
            These files become version {target.version + 1} of <ObjectLink {...target} />. A folder keeps its name. A
            file replaces one with the same path, and earlier versions stay.
          </p>
        )}
        <noscript>
          <p class="notice warn">
            Uploading from the browser needs JavaScript. Without it, use the command <code>wharf put</code>, or WebDAV.
          </p>
        </noscript>
        <form
          id="deposit"
          class="stacked"
          hidden
          data-token={visit.formToken}
          data-user={user?.id}
          data-tus={String(site.hasTus)}
        >
          <div id="choosing">
            <div id="zone">
              <p class="lead">Drop files or whole folders here</p>
              <p class="buttons">
                <label class="button plain">
                  Choose files
                  <input class="unseen" type="file" multiple />
                </label>
                <label class="button plain">
                  Choose a folder
                  <input class="unseen" type="file" webkitdirectory />
                </label>
              </p>
              <p class="hint">Any size, any number. Folders keep their structure.</p>
            </div>
            <div id="choice" class="card" hidden>
              <p class="buttons">
                <strong id="summary" role="status" />
                <button type="button" id="clear" class="plain">
                  Clear
                </button>
              </p>
              <ul id="paths" class="paths exact" />
              <div id="packages" hidden>
                <Tick name="unpack" label="Unpack the ZIP and tar files, and keep their contents instead" />
              </div>
            </div>
            {target ? (
              <input type="hidden" name="object" value={target.id} />
            ) : (
              groups.length > 1 && (
                <Field
                  name="group"
                  label="Who owns it"
                  options={groups}
                  hint="All members of a group can read what it owns."
                />
              )
            )}
          </div>
          <div id="progress" hidden>
            <progress id="bar" value="0" aria-label="Upload" />
            <p id="figures" class="faint" />
          </div>
          <p id="status" role="status" />
          <p id="fault" class="notice bad" role="alert" hidden />
          <p class="buttons">
            <button type="submit" id="start" class="primary" disabled>
              Deposit
            </button>
            <button type="button" id="stop" class="plain" hidden>
              Pause
            </button>
            {!target && <span class="hint">You describe it next. Nothing is public until you publish it.</span>}
          </p>
        </form>
        {unfinished.items.length > 0 && (
          <>
            <h2>Unfinished uploads</h2>
            <p class="hint">To carry on with one, choose the same files again in the browser in which it began.</p>
            <Table
              label="Unfinished uploads"
              columns={['Upload', 'Begun', '_Discard']}
              rows={unfinished.items.map(({ id, summary, createdAt, accessPoints }) => [
                <a href={`/operations/${id}`}>{summary}</a>,
                <When time={createdAt} />,
                accessPoints?.sharedFolder ? (
                  <a href={`/operations/${id}`}>See its folder first</a>
                ) : (
                  <Form action="discard" on={{ ingest: id }} submit="Discard" subject={summary} />
                ),
              ])}
            />
          </>
        )}
        {handedBack.items.length > 0 && <h2>Handed back, and not archived</h2>}
        <Table
          label="Handed back"
          columns={['Operation', 'Folder', 'Deleted on']}
          rows={handedBack.items.map(({ id, summary, handedBack: left }) => [
            <a href={`/operations/${id}`}>{summary}</a>,
            <code>{left?.folder}</code>,
            left?.until && <When time={left.until} />,
          ])}
        />
      </>
    );
    return { title: target ? 'Add files' : 'Deposit', content, script: 'deposit.js', isNarrow: true };
  },
  actions: {
    discard: ({ client }, form) => client.discard(form.text('ingest')).then(noting('The upload is discarded.')),
  },
};
