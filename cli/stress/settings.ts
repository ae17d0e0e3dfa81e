/** The settings that `SET` changes. */
import { PRECISION_NS, type Precision } from '../../node/ingest/precision.ts';
import { closest, didYouMean } from '../../shared/config/suggest.ts';
import { MILLISECOND, parseDuration } from '../../shared/time/duration.ts';
import { ALL_TIME, containsTime, type Timestamp } from '../../shared/time/range.ts';
import { parseRfc3339 } from '../../shared/time/rfc3339.ts';
import type { Scanner } from './scanner.ts';

const MAX_BATCH_SIZE = 10_000_000;
const MAX_CONCURRENCY = 10_000;

export interface Settings {
  /** Each is `host:port` or a URL. */
  readonly addresses: readonly string[];
  readonly isSecure: boolean;
  readonly username: string | undefined;
  readonly password: string | undefined;
  readonly database: string;
  readonly precision: Precision;
  readonly start: Timestamp | 'now';
  readonly batchSize: number;
  readonly writeIntervalMs: number;
  readonly queryIntervalMs: number;
  readonly writeConcurrency: number;
  readonly queryConcurrency: number;
}

export const DEFAULT_SETTINGS: Settings = {
  addresses: ['localhost:8086'],
  isSecure: false,
  username: undefined,
  password: undefined,
  database: 'stress',
  precision: 's',
  start: BigInt(Date.UTC(2016, 0, 1)) * MILLISECOND,
  batchSize: 5000,
  writeIntervalMs: 0,
  queryIntervalMs: 0,
  writeConcurrency: 15,
  queryConcurrency: 5,
};

interface Setting {
  readonly name: string;
  readonly expected: string;
  /** Undefined if the value is not what is expected. */
  read(text: string): Partial<Settings> | undefined;
}

const SETTINGS: readonly Setting[] = [
  setting('Addresses', 'addresses', 'addresses such as one:8086|two:8086', readAddresses),
  setting('SSL', 'isSecure', 'true or false', readBoolean),
  setting('Username', 'username', 'a name', (text) => text),
  { name: 'Password', expected: 'a password', read: (password) => ({ password }) },
  setting('Database', 'database', 'a name', (text) => text || undefined),
  setting('Precision', 'precision', 'ns, u, ms, s, m or h', readPrecision),
  setting('StartDate', 'start', 'a date such as 2016-01-31, an RFC3339 time, or now', readStart),
  countSetting('BatchSize', 'batchSize', MAX_BATCH_SIZE),
  setting('WriteInterval', 'writeIntervalMs', 'a duration such as 100ms', readMilliseconds),
  setting('QueryInterval', 'queryIntervalMs', 'a duration such as 100ms', readMilliseconds),
  countSetting('WriteConcurrency', 'writeConcurrency', MAX_CONCURRENCY),
  countSetting('QueryConcurrency', 'queryConcurrency', MAX_CONCURRENCY),
];

/** Reads what follows `SET`. No error repeats the value, which may hold a password. */
export function parseSetting(scanner: Scanner): Partial<Settings> {
  const nameAt = scanner.at;
  const word = scanner.expect(/\w+/y, 'the name of a setting');
  const found = SETTINGS.find(({ name }) => name.toLowerCase() === word.toLowerCase());
  const names = SETTINGS.map(({ name }) => name);
  if (found === undefined) return scanner.fail(`unknown setting ${word}${didYouMean(closest(word, names))}`, nameAt);
  scanner.skipBlanks();
  const valueAt = scanner.at + 1;
  const value = scanner.take(/\[[^\n]*?\](?=[^\S\n]*(?:#|\n|$))/y);
  if (value === undefined) return scanner.fail(`expected the value of ${found.name} in [brackets], and no more`);
  return found.read(value.slice(1, -1)) ?? scanner.fail(`${found.name} must be ${found.expected}`, valueAt);
}

export function urlOf(address: string, isSecure: boolean): string {
  return /^https?:\/\//i.test(address) ? address : `${isSecure ? 'https' : 'http'}://${address}`;
}

function setting<Key extends keyof Settings>(
  name: string,
  key: Key,
  expected: string,
  readValue: (text: string) => Settings[Key] | undefined,
): Setting {
  const read = (text: string): Partial<Settings> | undefined => {
    const value = readValue(text.trim());
    return value === undefined ? undefined : { [key]: value };
  };
  return { name, expected, read };
}

function countSetting(name: string, key: 'batchSize' | `${'write' | 'query'}Concurrency`, most: number): Setting {
  const read = (text: string): number | undefined =>
    /^0*[1-9]\d*$/.test(text) && Number(text) <= most ? Number(text) : undefined;
  return setting(name, key, `a whole number from 1 to ${most}`, read);
}

function readAddresses(text: string): string[] | undefined {
  const addresses = text.split('|').map((address) => address.trim());
  const isAddress = (address: string): boolean =>
    !/^(?!https?:)\w+:\/\//i.test(address) && URL.canParse(urlOf(address, false));
  return addresses.every(isAddress) ? addresses : undefined;
}

function readBoolean(text: string): boolean | undefined {
  return /^(true|false)$/i.test(text) ? text.toLowerCase() === 'true' : undefined;
}

function readPrecision(text: string): Precision | undefined {
  const unit = text.toLowerCase().replace(/^n$/, 'ns').replace(/^us$/, 'u');
  return Object.hasOwn(PRECISION_NS, unit) ? (unit as Precision) : undefined;
}

function readStart(text: string): Settings['start'] | undefined {
  if (text.toLowerCase() === 'now') return 'now';
  const time = parseRfc3339(text) ?? parseRfc3339(`${text}T00:00:00Z`);
  return time !== undefined && containsTime(ALL_TIME, time) ? time : undefined;
}

function readMilliseconds(text: string): number | undefined {
  const durationNs = parseDuration(text);
  return durationNs === undefined ? undefined : Number(durationNs) / Number(MILLISECOND);
}
