import { refuse } from './edit.ts';

const MAX_NAME_BYTES = 255;

// Unassigned code points pass, so that the verdict does not depend on the runtime's version of Unicode.
const UNPRINTABLE_OR_SLASH = /[\p{Cc}\p{Cf}\p{Co}\p{Cs}/\\]|(?! )\p{Z}/u;

/** Refuses what InfluxDB refuses as the name of a database or retention policy. */
export function checkName(name: string): void {
  if (name === '' || name === '.' || name === '..' || UNPRINTABLE_OR_SLASH.test(name)) refuse('invalid name');
  if (Buffer.byteLength(name) > MAX_NAME_BYTES) refuse('name too long');
}
