import { hostname } from 'node:os';
import type { Diagnostics } from '../../node/query/statements/run.ts';
import { isSecret, type SettingsShape } from '../../shared/config/fields.ts';
import { formatGoDuration, MILLISECOND } from '../../shared/time/duration.ts';
import { schemaFor } from '../config.ts';
import { VERSION } from '../package.ts';
import type { ServerProcess } from './server.ts';

const CONFIG_SECTIONS = [
  ['config-anti-entropy', 'anti-entropy'],
  ['config-coordinator', 'cluster'],
  ['config-cqs', 'continuous_queries'],
  ['config-data', 'data'],
  ['config-hh', 'hinted-handoff'],
  ['config-httpd', 'http'],
  ['config-meta', 'meta'],
  ['config-monitor', 'monitor'],
  ['config-precreator', 'shard-precreation'],
  ['config-retention', 'retention'],
  ['config-subscriber', 'subscriber'],
] as const;

/** What SHOW DIAGNOSTICS says of this process, under InfluxDB's names. `[nats]` is left out, as it may hold passwords. */
export function diagnosticsOf({ role, config }: ServerProcess): Diagnostics {
  const schema = schemaFor(role);
  const sections = CONFIG_SECTIONS.map(([name, section]) => [name, scalarsOf(schema[section], config[section])]);
  return {
    ...Object.fromEntries(sections),
    build: { Version: VERSION },
    network: { hostname: hostname() },
    runtime: { arch: process.arch, os: process.platform, version: process.version },
    system: { PID: process.pid },
  };
}

function scalarsOf(shape: SettingsShape, values: Readonly<Record<string, unknown>>): Diagnostics[string] {
  const scalars: Record<string, string | number | boolean> = {};
  for (const [key, value] of Object.entries(values)) {
    if (isSecret(shape[key])) continue;
    if (typeof value === 'number' && shape[key].meta()?.unit === 'duration') {
      scalars[key] = formatGoDuration(BigInt(Math.round(value * Number(MILLISECOND))));
    } else if (typeof value === 'number' || typeof value === 'string' || typeof value === 'boolean') {
      scalars[key] = value;
    }
  }
  return scalars;
}
