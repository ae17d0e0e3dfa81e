/** Where a node's disk space goes, and where its series come from. */
import { FingerprintSet, fingerprint } from '../../node/storage/cardinality/fingerprints.ts';
import type { SeriesId, ShardReader } from '../../node/storage/reader.ts';
import { asDataView } from '../../shared/bytes/view.ts';
import type { Disk } from '../../shared/host/disk.ts';
import { ALL_SERIES } from '../../shared/series/filter.ts';
import { compareText } from '../../shared/series/text.ts';
import { formatRfc3339 } from '../../shared/time/rfc3339.ts';
import { formatTable } from '../ctl/table.ts';
import { listFiles } from './file-kinds.ts';
import type { NodeDirectory } from './node-directory.ts';

/** The distinct names of one measurement, over all the shards of its database. */
interface Names {
  readonly series: FingerprintSet;
  readonly fields: Set<string>;
  readonly tags: Map<string, FingerprintSet>;
}

export async function reportUsage(node: NodeDirectory): Promise<string> {
  const { disk } = node.host;
  const databases = new Map<string, Map<string, Names>>();
  const shardRows = [['Shard', 'Database', 'Policy', 'Start', 'Series', 'Files', 'Data bytes', 'Log bytes']];
  for (const { database, policy, group, shard } of node.shards()) {
    const measurements = obtain(databases, database.name, () => new Map());
    const series = await node.reading(shard.id, (reader) => addNames(reader, measurements));
    const { data, logs } = await node.store.filesOf(shard.id);
    const figures = [series, data.length, await totalBytes(disk, data), await totalBytes(disk, logs)].map(String);
    shardRows.push([String(shard.id), database.name, policy.name, formatRfc3339(group.range.start), ...figures]);
  }
  const tables = [
    formatTable('Disk', await diskRows(disk, node.root)),
    formatTable('Shards', shardRows),
    formatTable('Cardinality', cardinalityRows(databases)),
  ];
  return tables.join('\n');
}

/** Returns the number of the shard's series. */
function addNames(reader: ShardReader, measurements: Map<string, Names>): number {
  let seriesCount = 0;
  for (const measurement of reader.measurements()) {
    const names = obtain(measurements, measurement, () => ({
      series: new FingerprintSet(),
      fields: new Set<string>(),
      tags: new Map(),
    }));
    for (const series of reader.series(measurement, ALL_SERIES)) {
      names.series.add(fingerprintText(reader.seriesKey(series as SeriesId)));
      seriesCount++;
    }
    for (const field of reader.fields(measurement)) names.fields.add(field.name);
    for (const key of reader.tagKeys(measurement)) {
      const values = obtain(names.tags, key, () => new FingerprintSet());
      for (const value of reader.tagValues(measurement, key)) values.add(fingerprintText(value));
    }
  }
  return seriesCount;
}

function cardinalityRows(databases: ReadonlyMap<string, ReadonlyMap<string, Names>>): string[][] {
  const rows = [['Database', 'Measurement', 'Series', 'Fields', 'Values of each tag']];
  for (const [database, measurements] of databases) {
    const sorted = [...measurements].sort(([a, x], [b, y]) => y.series.size - x.series.size || compareText(a, b));
    for (const [measurement, { series, fields, tags }] of sorted) {
      const counts = [...tags].sort(([, a], [, b]) => b.size - a.size).map(([key, values]) => `${key}=${values.size}`);
      rows.push([database, measurement, String(series.size), String(fields.size), counts.join(' ')]);
    }
  }
  return rows;
}

async function diskRows(disk: Disk, root: string): Promise<string[][]> {
  const files = await listFiles(root);
  const kinds = new Map<string, string[]>();
  for (const { path, kind } of files) obtain(kinds, kind.name, () => []).push(path);
  const rows = [['Kind', 'Files', 'Bytes']];
  const total = ['total', files.map((file) => file.path)] as const;
  for (const [name, paths] of [...[...kinds].sort(([a], [b]) => compareText(a, b)), total]) {
    rows.push([name, String(paths.length), String(await totalBytes(disk, paths))]);
  }
  return rows;
}

async function totalBytes(disk: Disk, paths: readonly string[]): Promise<number> {
  let total = 0;
  for (const path of paths) total += (await disk.stat(path))?.sizeBytes ?? 0;
  return total;
}

function fingerprintText(text: string): number {
  const bytes = Buffer.from(text);
  return fingerprint(asDataView(bytes), 0, bytes.length, 0);
}

function obtain<Value>(map: Map<string, Value>, key: string, create: () => Value): Value {
  const value = map.get(key) ?? create();
  map.set(key, value);
  return value;
}
