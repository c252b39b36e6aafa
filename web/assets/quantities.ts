// Browsers are served the module that this names in its place. See kit/assets.ts.
export { countOf, formatBytes } from '../../lib/quantities.js';
