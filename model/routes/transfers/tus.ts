import { Upload } from '../../transfers/transfers.js';
import { type Contracts, pageQuery, pageSchema } from '../contract.js';

export const TUS_MEDIA_TYPE = 'application/offset+octet-stream';
const ONE_UPLOAD = '/ingests/{id}/uploads/{upload}';

export const tusRoutes = {
  describeTus: {
    method: 'OPTIONS',
    path: '/ingests/{id}/uploads',
    summary: 'tus: learn the version and extensions',
    audience: 'anyone',
    onlyReads: true,
    status: 204,
    response: '',
  },
  createUpload: {
    method: 'POST',
    path: '/ingests/{id}/uploads',
    summary: 'tus: begin a resumable upload',
    audience: 'token',
    creates: true,
    headers: {
      'Upload-Length': "The file's size.",
      'Upload-Metadata':
        'path (or relativePath, or filename), and perhaps mtime, executable, sha256, sha512, sha1 or md5.',
    },
    status: 201,
    response: Upload,
  },
  listUploads: {
    method: 'GET',
    path: '/ingests/{id}/uploads',
    summary: 'List the unfinished uploads',
    audience: 'token',
    query: pageQuery(1000, 1000),
    response: pageSchema(Upload),
  },
  getUpload: {
    method: 'GET',
    path: ONE_UPLOAD,
    summary: 'tus: learn where an upload goes on',
    description: 'tus clients use HEAD, and read Upload-Offset.',
    audience: 'token',
    response: Upload,
  },
  appendToUpload: {
    method: 'PATCH',
    path: ONE_UPLOAD,
    summary: 'tus: send more of an upload',
    description: 'What arrives before a break is kept.',
    audience: 'token',
    headers: {
      'Upload-Offset': 'Where these bytes start.',
      'Repr-Digest': 'Of the whole file. It is checked in the end.',
    },
    body: TUS_MEDIA_TYPE,
    status: 204,
    response: '',
  },
  discardUpload: {
    method: 'DELETE',
    path: ONE_UPLOAD,
    summary: 'tus: discard an unfinished upload',
    audience: 'token',
    status: 204,
    response: '',
  },
} as const satisfies Contracts;
