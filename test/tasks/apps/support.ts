import { appPackageAt } from '../../../client/app-package.js';
import { makeTree, uniqueName } from '../../support/fixtures.js';
import { clientOf } from '../../support/transfers.js';

export const PARAMETERS = `description: Counts events above a threshold
help: |
  Reads every table.
  <b>Writes</b> one file.
parameters:
  threshold: { type: number, minimum: 0, default: 0.50, description: The least amplitude that counts }
  label: { default: none }
  exact: { type: boolean, default: no }
  method: { type: choice, choices: [mean, median], default: mean }
`;

/** It writes what it was given to `seen`, and then fails if the threshold is 13. */
export const ECHO = `printf '%s|' "$WHARF_PARAM_THRESHOLD" "$WHARF_PARAM_LABEL" "$WHARF_PARAM_EXACT" "$WHARF_PARAM_METHOD" "$@" > "$OUTPUT_DIR/seen"
cp -r "$INPUT_DIR"/. "$OUTPUT_DIR"; echo ran; test "$WHARF_PARAM_THRESHOLD" != 13
`;

export function appFolder({ name = uniqueName('app'), version = '1', yaml = PARAMETERS, script = ECHO } = {}) {
  return { name, folder: makeTree({ 'run.sh': script, 'app.yaml': `name: ${name}\nversion: ${version}\n${yaml}` }) };
}

/** Registers it without starting the CLI, and returns its name. */
export async function describedApp(stack, { token, ...fields } = {}) {
  const { name, folder } = appFolder(fields);
  await clientOf(stack, token).addApp({}, await appPackageAt(folder));
  return name;
}
