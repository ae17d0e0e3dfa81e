import { readFile } from 'node:fs/promises';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { z } from 'zod';
import { precreationSettings, retentionSettings } from '../coordinator/settings.ts';
import { nodeSettings } from '../node/settings.ts';
import { bindAddress } from '../shared/config/address.ts';
import { type Environment, environmentAssignments } from '../shared/config/environment.ts';
import { parseFile, type Table, tableAssignments } from '../shared/config/file.ts';
import { printConfig } from '../shared/config/print.ts';
import { resolveConfig } from '../shared/config/resolve.ts';
import type { Assignment, ConfigOf } from '../shared/config/schema.ts';
import type { Role } from '../shared/data-directory/data-directory.ts';
import { loggingSettings } from '../shared/log/settings.ts';
import { attempt } from '../shared/startup-error.ts';
import { natsSettings } from '../shared/transport/nats/settings.ts';
import { budgetAssignments } from './budgets.ts';
import { checkNotInfluxDbs } from './influxdb/directories.ts';
import { CONFIG_PATH_VARIABLE, InfluxDbSettings } from './influxdb/settings.ts';

export const DATA_PORT = 8086;
export const ADMIN_PORT = 8091;

/** Open-source InfluxDB calls the section that Enterprise calls `[cluster]` `[coordinator]`. */
const ALIASES = new Map([['coordinator', 'cluster']]);
const DIRECTORY_EXPECTED = 'expected the path of a directory';

export interface Flags {
  readonly config?: string;
  readonly dataDir?: string;
  readonly http?: string;
  readonly nats?: string;
  /** What an embedding program gives in place of a file. */
  readonly settings?: readonly Table[];
}

export type Config = ConfigOf<ReturnType<typeof schemaFor>>;

/** Every role knows every setting, so that one file serves a whole cluster. Only two defaults differ. */
export function schemaFor(role: Role) {
  const address = bindAddress(`127.0.0.1:${role === 'coordinator' ? ADMIN_PORT : DATA_PORT}`);
  const dir = z
    .string(DIRECTORY_EXPECTED)
    .regex(/^[^\p{Cc}]+$/u, DIRECTORY_EXPECTED)
    .default(`~/.tidemark/${role}`)
    .transform((path) => (/^~(\/|$)/.test(path) ? join(homedir(), path.slice(1)) : path));
  return {
    ...nodeSettings,
    http: {
      'bind-address': address.describe('Where the HTTP API listens. ":8086" is every interface.'),
      ...nodeSettings.http,
    },
    data: { dir: dir.describe('Where this process keeps everything that it stores.'), ...nodeSettings.data },
    retention: retentionSettings,
    'shard-precreation': precreationSettings,
    nats: natsSettings,
    logging: loggingSettings,
  };
}

export interface LoadedConfig {
  readonly config: Config;
  /** `TIDEMARK_` variables that look like no setting. */
  readonly strays: string[];
  /** InfluxDB's settings that mean nothing here. */
  readonly ignored: string[];
}

/** Defaults that fit `memoryBytes`, then the file, then InfluxDB's variables, then Tidemark's, then flags. */
export async function loadConfig(
  role: Role,
  flags: Flags,
  environment: Environment,
  memoryBytes = Number.POSITIVE_INFINITY,
): Promise<LoadedConfig> {
  const schema = schemaFor(role);
  const influxDb = new InfluxDbSettings(schema, ALIASES);
  const path = flags.config ?? (environment[CONFIG_PATH_VARIABLE] || undefined);
  const document = path === undefined ? {} : parseFile(path, await attempt(`read ${path}`, () => readFile(path)));
  const { assignments, strays } = environmentAssignments(schema, ALIASES, environment);
  const config = resolveConfig(schema, [
    ...budgetAssignments(memoryBytes),
    ...(path === undefined ? [] : tableAssignments(schema, ALIASES, path, influxDb.siftFile(path, document))),
    ...(flags.settings ?? []).flatMap((table) => tableAssignments(schema, ALIASES, 'settings', table)),
    ...influxDb.environmentAssignments(environment),
    ...assignments,
    ...flagAssignments(flags),
  ]);
  for (const directory of [config.data.dir, config['hinted-handoff'].dir]) {
    if (directory !== '') checkNotInfluxDbs(directory, influxDb.directories);
  }
  const usesTls = config.http['https-enabled'] || config.opentsdb.some((listener) => listener['tls-enabled']);
  return { config, strays, ignored: influxDb.ignored(usesTls) };
}

export function formatConfig(role: Role, config: Config): string {
  return printConfig(schemaFor(role), config);
}

function flagAssignments({ dataDir, http, nats }: Flags): Assignment[] {
  return [
    { source: '--data-dir', section: 'data', key: 'dir', value: dataDir },
    { source: '--http', section: 'http', key: 'bind-address', value: http },
    { source: '--nats', section: 'nats', key: 'urls', value: nats },
  ].filter(({ value }) => value !== undefined);
}
