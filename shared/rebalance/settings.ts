import { count, duration, flag, type SettingsOf, size } from '../config/fields.ts';

/** The `[rebalance]` section. Data nodes read `max-throughput`, and coordinators the rest. */
export const rebalanceSettings = {
  enabled: flag(true).describe('Whether shards move by themselves. A node that is being removed drains regardless.'),
  'check-interval': duration('10s').describe('How often to look for shards that should move.'),
  'max-moves': count(4, 1).describe('The most moves that one node takes part in at once.'),
  'max-throughput': size('64m').describe(
    'Bytes a second that a data node may send for moves, and as many that it may fetch. 0 is no limit.',
  ),
  'dead-node-timeout': duration('1h').describe(
    'How long a data node may be down before its replicas are rebuilt on other nodes. 0 is for ever.',
  ),
};

export type RebalanceSettings = SettingsOf<typeof rebalanceSettings>;
