import type { Host } from '../host/host.ts';
import { REDACTED } from '../log/redact.ts';
import { MICROSECOND } from '../time/duration.ts';
import { formatRfc3339 } from '../time/rfc3339.ts';
import { forEachInTurns, type Statistic, type StatisticValues } from './registry.ts';

export interface ProcessFacts {
  /** Tidemark's release. */
  readonly version: string;
  readonly startedMicros: number;
}

/** The statistic that InfluxDB shows as bare values, without the usual wrapper. */
const BARE_STATISTIC = 'stats';

/** The JSON of `GET /debug/vars`, one member to a line. */
export async function renderDebugVars(host: Host, { version, startedMicros }: ProcessFacts): Promise<string> {
  const statistics = await host.stats.collect(host.clock);
  const lines = [
    formatMember('system', describeSystem(host, startedMicros)),
    formatMember('cmdline', process.argv.map(maskCredentials)),
    formatMember('memstats', describeMemory(statistics.find(({ name }) => name === 'runtime')?.values)),
    formatMember('build', { Version: version }),
  ];
  const repeats = new Map<string, number>();
  await forEachInTurns(host.clock, statistics, (statistic) => {
    const key = keyOf(statistic);
    const repeat = repeats.get(key) ?? 0;
    repeats.set(key, repeat + 1);
    lines.push(
      formatMember(repeat === 0 ? key : `${key}:${repeat}`, key === BARE_STATISTIC ? statistic.values : statistic),
    );
  });
  return `{\n${lines.join(',\n')}\n}\n`;
}

function formatMember(key: string, value: unknown): string {
  return `${JSON.stringify(key)}: ${JSON.stringify(value)}`;
}

function keyOf({ name, tags }: Statistic): string {
  let keys = ['database', 'retention_policy', 'name', 'destination'];
  if ('path' in tags) keys = ['path', 'id'];
  else if ('bind' in tags) keys = ['proto', 'bind'];
  else if (!('database' in tags)) keys = [];
  return [name, ...keys.flatMap((key) => tags[key] ?? [])].join(':');
}

function describeSystem(host: Host, startedMicros: number): object {
  const nowMicros = host.clock.wallMicros();
  return {
    currentTime: formatRfc3339(BigInt(nowMicros) * MICROSECOND),
    started: formatRfc3339(BigInt(startedMicros) * MICROSECOND),
    uptime: Math.floor((nowMicros - startedMicros) / 1e6),
  };
}

/** The members of Go's memory statistics that have a counterpart here. One is spelled otherwise than in `runtime`. */
function describeMemory(runtime: StatisticValues = {}): object {
  const { Alloc, Sys, HeapAlloc, HeapSys, HeapIdle, HeapInUse, NumGC, PauseTotalNs } = runtime;
  return { Alloc, Sys, HeapAlloc, HeapSys, HeapIdle, HeapInuse: HeapInUse, NumGC, PauseTotalNs };
}

/** A NATS URL may carry a password or token, and one in base64 often ends in `=`. */
function maskCredentials(argument: string): string {
  return argument.replace(/(^--[\w-]+=|^|,|:\/\/)[^/,]*@/g, `$1${REDACTED}@`);
}
