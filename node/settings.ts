import type { ConfigOf } from '../shared/config/schema.ts';
import { metaSettings } from '../shared/metadata/settings.ts';
import { rebalanceSettings } from '../shared/rebalance/settings.ts';
import { adminSettings } from './auth/settings.ts';
import { accessLogSettings } from './http/access-log/settings.ts';
import { httpSettings } from './http/settings.ts';
import { ingestSettings } from './ingest/settings.ts';
import { selectSettings } from './query/select/settings.ts';
import { querySettings } from './query/settings.ts';
import { antiEntropySettings } from './replication/anti-entropy/settings.ts';
import { handoffSettings, writeSettings } from './replication/settings.ts';
import { monitorSettings } from './services/monitor/settings.ts';
import { serviceSettings } from './services/settings.ts';
import { storageSettings } from './storage/settings.ts';

/** A data node's settings, in InfluxDB's sections. */
export const nodeSettings = {
  http: { ...httpSettings, ...accessLogSettings },
  admin: adminSettings,
  data: { ...storageSettings, ...ingestSettings },
  cluster: { ...writeSettings, ...querySettings, ...selectSettings },
  meta: metaSettings,
  'hinted-handoff': handoffSettings,
  'anti-entropy': antiEntropySettings,
  rebalance: rebalanceSettings,
  monitor: monitorSettings,
  ...serviceSettings,
};

export type NodeSettings = ConfigOf<typeof nodeSettings>;
