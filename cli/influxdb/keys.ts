/** The settings that InfluxDB 1.x has and Tidemark lacks, and which of them may be passed over. */
import { closest } from '../../shared/config/suggest.ts';

/** By Tidemark's name for the section; the empty name is the top of the file. A key that the schema has is never looked up. */
const HARMLESS_KEYS: Readonly<Record<string, string>> = {
  '': 'reporting-disabled reporting-enabled hostname gossip-frequency',
  meta: 'dir retention-autocreate logging-enabled',
  data: `wal-dir wal-fsync-delay wal-logging-enabled index-version engine query-log-enabled trace-logging-enabled
    max-index-log-file-size series-id-set-cache-size series-file-max-concurrent-snapshot-compactions
    max-concurrent-deletes tsm-use-madv-willneed strict-error-handling compact-series-file`,
  cluster: `log-timedout-queries termination-query-log dial-timeout shard-reader-timeout allow-out-of-order-writes
    https-certificate https-private-key`,
  // Prometheus reads and the debug routes always need a user while authentication is on.
  http: `enabled write-tracing flux-enabled flux-log-enabled flux-testing pprof-enabled debug-pprof-enabled
    pprof-auth-enabled prom-read-auth-enabled unix-socket-enabled unix-socket-group unix-socket-permissions bind-socket`,
  logging: 'suppress-logo',
  continuous_queries: 'query-stats-enabled',
  ifql: 'enabled log-enabled bind-address',
  tls: 'ciphers min-version max-version',
  // The web interface of InfluxDB before 1.3.
  admin: 'enabled bind-address https-enabled https-certificate',
};

const ABOUT_SECURITY = /auth|tls|ssl|https|cert|cipher|secret|password|private|token|ldap|secur|audit/i;

export interface ForeignSetting {
  readonly section: string;
  readonly key: string;
  readonly value: unknown;
  /** As the operator wrote it. */
  readonly name: string;
}

export function isKnownToInfluxDb(section: string, key: string): boolean {
  return Object.hasOwn(HARMLESS_KEYS, section) && HARMLESS_KEYS[section].split(/\s+/).includes(key);
}

export function influxDbSections(): string[] {
  return [...Object.keys(HARMLESS_KEYS).filter(Boolean), 'ldap', 'audit'];
}

/** Why passing over it would leave the server more open than its operator believes. `neighbours` are the section's real keys. */
export function dangerOf(setting: ForeignSetting, neighbours: readonly string[], usesTls: boolean): string | undefined {
  const { section, key, value } = setting;
  const isOff = /^(|0|f|false)$/i.test(String(value));
  if (section === 'http' && key === 'enabled' && isOff)
    return 'Tidemark always serves HTTP: remove it, and bind loopback';
  if (section === 'tls' && usesTls && !isOff) {
    if (key === 'ciphers') return 'remove it, and give the list in NODE_OPTIONS=--tls-cipher-list=…';
    if (key === 'min-version' && /1\.3/.test(String(value))) return 'remove it, and set NODE_OPTIONS=--tls-min-v1.3';
  }
  if (isOff || isKnownToInfluxDb(section, key)) return undefined;
  const meant = closest(key, neighbours) ?? '';
  if (ABOUT_SECURITY.test(meant)) return `did you mean ${meant}?`;
  // Outside any section, names such as INFLUXDB_TOKEN belong to clients.
  const isSuspect = ABOUT_SECURITY.test(`${section} ${key}`) && (section !== '' || /^true$/i.test(String(value)));
  return isSuspect ? 'remove it, and see docs/security.md for what Tidemark has' : undefined;
}
