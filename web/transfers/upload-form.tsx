// The form that `assets/deposit.ts` brings to life.
import { Field, HiddenFields, type Option, Tick } from '../kit/forms.js';
import { Scrolling } from '../kit/parts.js';
import type { Visit } from '../kit/visit.js';
import { MessageField } from '../objects/changing/controls.js';

function Choice() {
  return (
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
      <div aria-live="polite">
        <div id="carrying-on" class="notice" hidden>
          <label class="tick">
            <input type="checkbox" id="carry-on" />
            <span id="carrying-on-text" class="exact" />
          </label>
        </div>
        <p id="repeating" class="notice warn" hidden>
          You have deposited these same files already.{' '}
          <a id="repeated" href="/operations">
            See that deposit
          </a>
          . Another would make a new object of them.
        </p>
        <p id="not-carrying-on" class="notice" hidden>
          These files make a new object. If they belong to an unfinished upload below, use its link “Carry on”.
        </p>
        <p id="effects" hidden />
        <p id="cautions" class="notice warn exact" hidden />
        <p id="clash" class="notice bad exact" hidden />
        <div id="replacing" class="notice warn" hidden>
          <p>
            <strong id="replaced-count" /> Earlier versions keep what is there now.
          </p>
          <Scrolling label="The files that will be replaced">
            <ul id="replaced" class="paths exact" />
          </Scrolling>
        </div>
      </div>
    </div>
  );
}

interface UploadFormProps {
  visit: Visit;
  groups: Option[];
  /** Without it, the files make a new object. */
  place?: { object: string; view?: string; folder?: string };
}

export function UploadForm({ visit, groups, place }: UploadFormProps) {
  const { user, site } = visit;
  return (
    <>
      <noscript>
        <p class="notice warn">
          Uploading from the browser needs JavaScript. Without it, use the command <code>wharf put</code>, or WebDAV.
        </p>
      </noscript>
      <p id="finished" class="notice good" hidden>
        <span id="finished-text" />{' '}
        <a id="outcome" href="/operations">
          See that deposit
        </a>
      </p>
      <form
        id="deposit"
        class="stacked"
        hidden
        data-token={visit.formToken}
        data-user={user?.id}
        data-folder={place?.folder && encodeURIComponent(place.folder)}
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
          <Choice />
          {place && [<HiddenFields values={{ object: place.object, view: place.view }} />, <MessageField />]}
          {!place && groups.length > 1 && (
            <div class="of-new-object">
              <Field
                name="group"
                label="Who owns it"
                options={groups}
                hint="All members of a group can read what it owns."
              />
            </div>
          )}
        </div>
        <div id="progress" hidden>
          <progress id="bar" value="0" aria-label="Upload" />
          <p id="figures" class="faint" />
        </div>
        <p id="status" role="status" />
        <p id="waiting" role="status" hidden />
        <p id="fault" class="notice bad exact" role="alert" hidden />
        <p class="buttons">
          <button type="submit" id="start" class="primary" disabled>
            Deposit
          </button>
          <button type="button" id="stop" class="plain" hidden>
            Pause
          </button>
          {!place && (
            <span class="hint of-new-object">You describe it next. Nothing is public until you publish it.</span>
          )}
        </p>
      </form>
    </>
  );
}
