/** collectd's binary network protocol: a packet is a run of parts, each with a 16-bit type and length. */
import { createDecipheriv, createHash, createHmac, timingSafeEqual } from 'node:crypto';
import { SECOND } from '../../../../shared/time/duration.ts';
import type { Timestamp } from '../../../../shared/time/range.ts';
import type { CollectdSettings } from '../../settings.ts';

const HEADER_BYTES = 4;
const TIME = 0x0001;
const VALUES = 0x0006;
const FINE_TIME = 0x0008;
const SIGNATURE = 0x0200;
const ENCRYPTION = 0x0210;
const NAME_PARTS = new Map<number, keyof Identifier>([
  [0x0000, 'host'],
  [0x0002, 'plugin'],
  [0x0003, 'instance'],
  [0x0004, 'type'],
  [0x0005, 'typeInstance'],
]);

const [COUNTER, GAUGE, DERIVE, ABSOLUTE] = [0, 1, 2, 3];
/** A fine time counts units of 2^-30 seconds. */
const FINE_TIME_BITS = 30n;
/** collectd's own names have at most 127. Each value repeats the names, so long ones multiply a packet's cost. */
const MAX_NAME_BYTES = 1024;
const HMAC_BYTES = 32;
const IV_BYTES = 16;
const SHA1_BYTES = 20;

type Level = CollectdSettings['security-level'];

const STRENGTH: Readonly<Record<Level, number>> = { none: 0, sign: 1, encrypt: 2 };

export type Identifier = Record<'host' | 'plugin' | 'instance' | 'type' | 'typeInstance', string>;

export interface ValueList extends Readonly<Identifier> {
  /** Undefined if the packet gave none. */
  readonly time: Timestamp | undefined;
  readonly values: readonly number[];
}

export interface Security {
  readonly level: Level;
  /** By user. */
  readonly passwords: ReadonlyMap<string, string>;
}

export class PacketError extends Error {
  override readonly name = 'PacketError';
}

/** Throws a `PacketError` unless the whole packet is sound and as secure as it must be. */
export function parsePacket(packet: Buffer, security: Security): ValueList[] {
  return parseParts(packet, security, undefined);
}

/** `protection` is that of the enclosing part, if there is one. Names do not carry over into a protected stretch. */
function parseParts(bytes: Buffer, security: Security, protection: Level | undefined): ValueList[] {
  const lists: ValueList[] = [];
  const names: Identifier = { host: '', plugin: '', instance: '', type: '', typeInstance: '' };
  let time: Timestamp | undefined;
  for (const { type, body, rest } of partsOf(bytes)) {
    const name = NAME_PARTS.get(type);
    if (name !== undefined) names[name] = readText(body);
    else if (type === TIME || type === FINE_TIME) time = readTime(type, body);
    else if (type === VALUES) {
      check(
        STRENGTH[protection ?? 'none'] >= STRENGTH[security.level],
        `security-level is ${security.level}, and the packet has less`,
      );
      lists.push({ ...names, time, values: readValues(body) });
    } else if (type === SIGNATURE || type === ENCRYPTION) {
      check(protection === undefined, 'one protected part is inside another');
      if (type === SIGNATURE) return [...lists, ...parseParts(rest, security, verify(body, rest, security))];
      lists.push(...parseParts(decrypt(body, security), security, 'encrypt'));
    }
  }
  return lists;
}

function* partsOf(bytes: Buffer): Generator<{ type: number; body: Buffer; rest: Buffer }> {
  for (let rest = bytes; rest.length > 0; ) {
    const length = rest.length < HEADER_BYTES ? 0 : rest.readUInt16BE(2);
    check(length >= HEADER_BYTES && length <= rest.length, 'a part has an impossible length');
    const [type, body] = [rest.readUInt16BE(0), rest.subarray(HEADER_BYTES, length)];
    rest = rest.subarray(length);
    yield { type, body, rest };
  }
}

function readText(body: Buffer): string {
  check(body.length > 0 && body.indexOf(0) === body.length - 1, 'a name does not end at its first zero byte');
  check(body.length - 1 <= MAX_NAME_BYTES, `a name is longer than ${MAX_NAME_BYTES} bytes`);
  return body.toString('utf8', 0, body.length - 1);
}

function readTime(type: number, body: Buffer): Timestamp {
  check(body.length === 8, 'a time is not 8 bytes long');
  const scaled = body.readBigUInt64BE() * SECOND;
  return type === TIME ? scaled : (scaled + (1n << (FINE_TIME_BITS - 1n))) >> FINE_TIME_BITS;
}

/** A count, a byte for the kind of each value, and then the values. */
function readValues(body: Buffer): number[] {
  const count = body.length < 2 ? 0 : body.readUInt16BE(0);
  check(body.length === 2 + 9 * count, 'the number of values does not fit the length of their part');
  return Array.from({ length: count }, (_, index) => {
    const [kind, at] = [body[2 + index], 2 + count + 8 * index];
    if (kind === GAUGE) return body.readDoubleLE(at);
    if (kind === DERIVE) return Number(body.readBigInt64BE(at));
    check(kind === COUNTER || kind === ABSOLUTE, 'a value is of an unknown kind');
    return Number(body.readBigUInt64BE(at));
  });
}

/** The signature covers the user's name and the rest of the packet. As in collectd, an unknown user's counts as none. */
function verify(body: Buffer, rest: Buffer, security: Security): Level {
  check(body.length > HMAC_BYTES, 'a signature is too short');
  const user = body.subarray(HMAC_BYTES);
  if (security.level === 'none' && !security.passwords.has(user.toString())) return 'none';
  const expected = createHmac('sha256', passwordOf(user, security)).update(user).update(rest).digest();
  check(timingSafeEqual(expected, body.subarray(0, HMAC_BYTES)), 'the signature is wrong');
  return 'sign';
}

/** The user's name with its length, an initialisation vector, and under AES-256-OFB a SHA-1 and the parts. */
function decrypt(body: Buffer, security: Security): Buffer {
  const vectorAt = 2 + (body.length < 2 ? 0 : body.readUInt16BE(0));
  check(body.length >= vectorAt + IV_BYTES + SHA1_BYTES, 'an encrypted part is too short');
  const key = createHash('sha256')
    .update(passwordOf(body.subarray(2, vectorAt), security))
    .digest();
  const cipher = createDecipheriv('aes-256-ofb', key, body.subarray(vectorAt, vectorAt + IV_BYTES));
  const plain = cipher.update(body.subarray(vectorAt + IV_BYTES));
  const parts = plain.subarray(SHA1_BYTES);
  const checksum = createHash('sha1').update(parts).digest();
  check(
    timingSafeEqual(checksum, plain.subarray(0, SHA1_BYTES)),
    'the packet does not decrypt with the password of its user',
  );
  return parts;
}

function passwordOf(user: Buffer, { passwords }: Security): string {
  const password = passwords.get(user.toString());
  check(password !== undefined, 'the user of a packet is not in auth-file');
  return password;
}

function check(condition: boolean, fault: string): asserts condition {
  if (!condition) throw new PacketError(fault);
}
