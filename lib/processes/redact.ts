const HIDDEN = '[hidden]';
const SECRET_SETTING = /^(WHARF|TEMPORAL|AWS|PG)\w*(PASSWORD|SECRET|TOKEN|_KEY|KEY_DATA)$/;
/** A shorter value would also be found in ordinary words. */
const SHORTEST_SECRET = 8;

/** Each keeps its first group, and hides the rest of what it matches. */
const PATTERNS = [
  /(wharf_|review_)[\w-]{32,}/g,
  /(:\/\/)[^\s/]+(?=@)/g,
  /([?&](?:code|state|review|[\w-]{0,40}(?:token|secret|password|signature|credential))=)[^\s&"']+/gi,
  /\b((?:Bearer|Basic) )[\w.~+/=-]{16,}/g,
];

/** Hides tokens, credentials in addresses, and the values of the settings that are secrets. */
export function createRedactor(settings: NodeJS.ProcessEnv): (text: string) => string {
  const secrets = Object.entries(settings).flatMap(([name, value = '']) =>
    SECRET_SETTING.test(name) && value.length >= SHORTEST_SECRET ? [value] : [],
  );
  return (text) => {
    let shown = text;
    for (const secret of secrets) shown = shown.replaceAll(secret, HIDDEN);
    for (const pattern of PATTERNS) shown = shown.replace(pattern, `$1${HIDDEN}`);
    return shown;
  };
}
