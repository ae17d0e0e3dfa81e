import { count, duration, flag, fraction, type SettingsOf, size } from '../../shared/config/fields.ts';

/** Storage's part of `[data]`. */
export const storageSettings = {
  'cache-max-memory-size': size('256m').describe(
    'Memory for writes that are not yet in data files, over all shards. Writers wait when it is used up. 0 is no limit.',
  ),
  'cache-snapshot-memory-size': size('32m').describe('A shard flushes once it holds this much in memory.'),
  'cache-snapshot-write-cold-duration': duration('10m').describe('A shard flushes after this long without a write.'),
  'cache-max-write-wait': duration('5s').describe('How long a write waits for memory before it is refused.'),
  'block-cache-size': size('64m').describe('Memory for verified pages of data files.'),
  'index-cache-size': size('512m').describe('Idle shards close while the series indexes of open shards exceed this.'),
  'max-open-shards': count(1024, 1).describe('Idle shards close while more than this many are open.'),
  'max-open-files': count(1024, 1).describe('Idle shards close while more than this many files are open.'),
  'shard-idle-close-duration': duration('30m').describe('A shard closes after this long without a read or a write.'),
  'compact-full-write-cold-duration': duration('4h').describe(
    'A shard is compacted fully after this long without a write.',
  ),
  'compact-throughput': size('48m').describe('Bytes a second that compactions may read and write. 0 is no limit.'),
  'compact-throughput-burst': size('48m').describe('Bytes that compactions may read and write in a burst.'),
  'max-concurrent-compactions': count(2).describe('Compactions that may run at once. 0 means 2.'),
  'max-concurrent-optimized-compactions': count(1, 1).describe('How many of them may be full or optimising ones.'),
  'compact-startup-hold-off': duration('5m').describe('Cold shards are not compacted for this long after start-up.'),
  'aggressive-points-per-block': count(4096, 1).describe(
    'The most points in a block of an optimised file, up to 16384.',
  ),
  'max-disk-usage': fraction(0.95).describe('Writes are refused while more than this share of the disk is in use.'),
  'delete-oldest-when-full': flag(false).describe('Whether to drop the oldest shards while the disk is that full.'),
  'max-series-per-database': count(1_000_000).describe('Series that one database may have on a node. 0 is no limit.'),
  'max-values-per-tag': count(100_000).describe('Values that one tag key of a measurement may have. 0 is no limit.'),
};

export type StorageSettings = SettingsOf<typeof storageSettings>;
