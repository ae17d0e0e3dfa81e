import { count, duration, flag, type SettingsOf, size, text } from '../../shared/config/fields.ts';

/** Part of `[cluster]`. */
export const writeSettings = {
  'write-timeout': duration('10s').describe('The longest that a write waits for its consistency level; 0 is no limit.'),
  'replica-wait': duration('1s').describe(
    'How long a write waits for owners that its consistency level does not need, before it queues hints for them.',
  ),
  'max-write-bytes-in-flight': size('16m').describe(
    'The most bytes of writes sent to one node and not yet answered; 0 is no limit.',
  ),
};

/** `[hinted-handoff]`. */
export const handoffSettings = {
  enabled: flag(true).describe(
    'Whether to queue writes for an owner that misses them, rather than mark it for repair.',
  ),
  dir: text('').describe('Where the queues are kept; by default "hh" in the data directory.'),
  'max-size': size('10g').describe('The most disk that the queues for one node may take; 0 is no limit.'),
  'max-age': duration('168h').describe('How long a hint may stay queued; 0 is no limit.'),
  'batch-size': size(512_000).describe('How many bytes of hints to deliver in one request.'),
  'max-writes-pending': count(1024).describe('The most hints for one node that may wait for the disk; 0 is no limit.'),
  'retry-concurrency': count(20, 1).describe('The most delivery requests in flight to one node.'),
  'retry-rate-limit': size(0).describe('The most bytes a second to deliver to one node; 0 is no limit.'),
  'retry-interval': duration('1s').describe('The wait after a failed delivery. It doubles with each further failure.'),
  'retry-max-interval': duration('200s').describe('The longest wait between deliveries that fail.'),
  'purge-interval': duration('1m').describe(
    'How often the queues for a node that is down are checked against max-age.',
  ),
  'max-quarantine-size': size('64m').describe('The most disk for hints that cannot be applied. The oldest go first.'),
};

export type WriteSettings = SettingsOf<typeof writeSettings>;
export type HandoffSettings = SettingsOf<typeof handoffSettings>;

/** Reads a limit for which 0 means none. */
export function limitOf(setting: number): number {
  return setting === 0 ? Number.POSITIVE_INFINITY : setting;
}
