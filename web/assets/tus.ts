// The build replaces this with the library itself. See scripts/bundle-tus.mjs.
export { Upload as TusUpload } from 'tus-js-client';
