import { duration, flag, type SettingsOf, text } from '../config/fields.ts';

/** The `[meta]` section, for data nodes and coordinators alike. */
export const metaSettings = {
  name: text('').describe('A unique name, by which this member is recognised if it returns with an empty disk.'),
  zone: text('').describe('Replicas of a shard avoid nodes that share a zone.'),
  'auto-join': flag(true).describe('If false here or on a coordinator, a new member waits for tidemark-ctl to add it.'),
  'heartbeat-interval': duration('500ms').describe('How often this process tells the others that it is alive.'),
  'failure-timeout': duration('3s').describe('How long a silent member still counts as up.'),
  'command-timeout': duration('30s').describe('How long a metadata change is retried while the log is unavailable.'),
};

export type MetaSettings = SettingsOf<typeof metaSettings>;
