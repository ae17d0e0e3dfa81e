/** The lines of an export that are not points. */
import { alwaysQuoted } from '../../node/influxql/print.ts';
import { formatDuration } from '../../shared/time/duration.ts';

export interface PolicyOutline {
  readonly name: string;
  readonly durationNs: bigint;
  readonly shardDurationNs: bigint;
  readonly replication: number;
}

export interface DatabaseOutline {
  readonly name: string;
  readonly defaultPolicy: string;
  readonly policies: readonly PolicyOutline[];
}

export function statementsOf({ name, defaultPolicy, policies }: DatabaseOutline): string[] {
  const database = alwaysQuoted(name);
  const main = policies.find((policy) => policy.name === defaultPolicy);
  const others = policies.filter((policy) => policy !== main);
  return [
    `CREATE DATABASE ${database}${main ? ` WITH ${clausesOf(main)} NAME ${alwaysQuoted(main.name)}` : ''}\n`,
    ...others.map(
      (policy) => `CREATE RETENTION POLICY ${alwaysQuoted(policy.name)} ON ${database} ${clausesOf(policy)}\n`,
    ),
  ];
}

/** Without the limits on past and future times, which would refuse the import. */
export function clausesOf({ durationNs = 0n, replication, shardDurationNs }: Partial<PolicyOutline>): string {
  const clauses = [`DURATION ${durationNs === 0n ? 'INF' : formatDuration(durationNs)}`];
  if (replication !== undefined) clauses.push(`REPLICATION ${replication}`);
  if (shardDurationNs !== undefined) clauses.push(`SHARD DURATION ${formatDuration(shardDurationNs)}`);
  return clauses.join(' ');
}

/** Says where the following points belong. A name that would not survive as plain text is a JSON string. */
export function contextOf(database: string, policy: string): string {
  const spell = (name: string): string => (/^["\s]|\s$|\p{Cc}/u.test(name) ? JSON.stringify(name) : name);
  return `# CONTEXT-DATABASE:${spell(database)}\n# CONTEXT-RETENTION-POLICY:${spell(policy)}\n`;
}
