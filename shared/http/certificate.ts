import { createSecureContext } from 'node:tls';
import { asBuffer } from '../bytes/view.ts';
import { messageOf } from '../errors.ts';
import type { Disk } from '../host/disk.ts';
import { attempt, StartupError } from '../startup-error.ts';

/** A certificate and its private key, in PEM and under the names that Node's TLS options have for them. */
export interface KeyPair {
  readonly cert: string;
  readonly key: string;
}

/** `setting` names the file in errors. */
export async function readPem(disk: Disk, setting: string, path: string): Promise<string> {
  if (path === '') throw new StartupError(`${setting} is not set`);
  const pem = asBuffer(await attempt(`read ${setting} ${path}`, () => disk.readFile(path))).toString();
  if (!pem.includes('-----BEGIN ')) throw new StartupError(`${setting} ${path} is not a PEM file`);
  return pem;
}

/** Reads the files that two settings name, and checks that they belong together. The key may share the first file. */
export async function readKeyPair<Setting extends string>(
  disk: Disk,
  settings: Readonly<Record<Setting, string>>,
  certificateSetting: Setting,
  keySetting: Setting,
): Promise<KeyPair> {
  const cert = await readPem(disk, certificateSetting, settings[certificateSetting]);
  const key = settings[keySetting] === '' ? cert : await readPem(disk, keySetting, settings[keySetting]);
  const refuse = (reason: string): StartupError =>
    new StartupError(`cannot use ${certificateSetting} ${settings[certificateSetting]}: ${reason}`);
  if (!key.includes('PRIVATE KEY-----')) throw refuse(`no private key was found for it; check ${keySetting}`);
  if (key.includes('ENCRYPTED PRIVATE KEY') || key.includes('4,ENCRYPTED')) throw refuse('its key has a passphrase');
  try {
    createSecureContext({ cert, key });
  } catch (error) {
    throw refuse(/mismatch/.test(messageOf(error)) ? `${keySetting} is not its key` : messageOf(error));
  }
  return { cert, key };
}
