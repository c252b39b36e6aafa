import { WharfError } from './errors.js';
import { LIMITS } from './limits.js';

const encoder = new TextEncoder();

function longerThan(text: string, bytes: number): boolean {
  return text.length * 3 > bytes && encoder.encode(text).length > bytes;
}

/** A user's text inside a message: delimited, with control characters made visible. */
export function quote(text: string): string {
  return JSON.stringify(text.length > 300 ? `${text.slice(0, 200)}…${text.slice(-99)}`.toWellFormed() : text);
}

/** Most paths: short, of visible ASCII, and with no name that starts with a dot. */
const PLAIN_PATH = /^(?=.{1,255}$)[ -\-0-~][ -.0-~]*(?:\/[ -\-0-~][ -.0-~]*)*$/;

/** Why a path cannot name an entry of a view, or undefined if it can. */
export function pathProblem(path: string): string | undefined {
  if (PLAIN_PATH.test(path)) return undefined;
  if (path === '') return 'is empty';
  if (path.includes('\0')) return 'contains a NUL character';
  if (!path.isWellFormed()) return 'is not valid Unicode';
  if (longerThan(path, LIMITS.pathBytes)) return `is longer than the limit of ${LIMITS.pathBytes} bytes`;
  for (const name of path.split('/')) {
    if (name === '') return 'starts or ends with a slash, or has two in a row';
    if (name === '.' || name === '..') return `contains "${name}"`;
    if (longerThan(name, LIMITS.nameBytes)) return `has a name longer than the limit of ${LIMITS.nameBytes} bytes`;
  }
  return undefined;
}

export function checkPath(path: string): string {
  const problem = pathProblem(path);
  if (problem) throw new WharfError('invalid-path', `The path ${quote(path)} ${problem}.`);
  return path;
}

/** The folder that holds a path; empty at the top. */
export function parentOf(path: string): string {
  return path.slice(0, Math.max(0, path.lastIndexOf('/')));
}

export function nameOf(path: string): string {
  return path.slice(path.lastIndexOf('/') + 1);
}

/** Adds every folder above `path` to a set that already holds the ancestors of its members. */
export function addAncestors(path: string, folders: Set<string>): void {
  for (let folder = parentOf(path); folder && !folders.has(folder); folder = parentOf(folder)) folders.add(folder);
}

/** As their bytes in UTF-8 sort, which is not as JavaScript's strings do. */
export function compareBytes(one: string, other: string): number {
  let index = 0;
  while (index < one.length && one[index] === other[index]) index++;
  return (one.codePointAt(index) ?? -1) - (other.codePointAt(index) ?? -1);
}

export function encodePath(path: string): string {
  return path.split('/').map(encodeURIComponent).join('/');
}

export function isAtOrBelow(path: string, folder: string): boolean {
  return folder === '' || path === folder || path.startsWith(`${folder}/`);
}

/** A path below a folder, as seen from that folder. */
export function withinFolder(path: string, folder: string): string {
  return folder ? path.slice(folder.length + 1) : path;
}

export function joinPath(...parts: string[]): string {
  return parts.filter(Boolean).join('/');
}

/** The ways in which a path that was typed into a table may be meant, the exact one first. */
export function spellingsOf(typed: string): string[] {
  const tidied = [typed, typed.trim(), typed.trim().replaceAll('\\', '/')].map(plainPath);
  return [...new Set([typed, ...tidied].flatMap((path) => [path, path.normalize('NFC'), path.normalize('NFD')]))];
}

/** Without what only says "here" or "a folder". */
export function plainPath(name: string): string {
  return name.replace(/^(\.(\/+|$))+/, '').replace(/(?<=.)\/$/s, '');
}

/** An argument as it could be typed into a shell. */
export function shellWord(text: string): string {
  return /^[\w./=:,+@-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;
}
