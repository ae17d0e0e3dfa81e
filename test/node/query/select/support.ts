/** Whole data nodes in one process, on the in-memory transport and disks. */
import { onTestFinished } from 'vitest';
import { type DataNode, startDataNode } from '../../../../node/data-node.ts';
import type { Cell, QueryEvent, ResultColumn } from '../../../../node/query/result.ts';
import { nodeSettings } from '../../../../node/settings.ts';
import { resolveConfig } from '../../../../shared/config/resolve.ts';
import { createRpc } from '../../../../shared/rpc/endpoint.ts';
import { type TestHost, testHost } from '../../../support/host.ts';
import { MemoryDisk } from '../../../support/memory-disk.ts';
import { type MetadataCluster, startMetadataCluster } from '../../../support/metadata-cluster.ts';
import { SeededRandom } from '../../../support/seeded-random.ts';

export interface Series {
  readonly name: string | undefined;
  readonly tags: string[];
  /** A time is in seconds. */
  readonly rows: Cell[][];
}

type ClusterSettings = Readonly<Record<string, string | number>>;

export class Node {
  private constructor(
    readonly name: string,
    readonly host: TestHost,
    readonly service: DataNode,
    /** Cuts it off, so that its peers find nobody there. */
    readonly disconnect: () => Promise<void>,
  ) {}

  static async start(cluster: MetadataCluster, index: number, overrides: ClusterSettings): Promise<Node> {
    const name = `node-${index}`;
    const random = new SeededRandom(index + 100);
    const host = testHost({ clock: cluster.clock, disk: new MemoryDisk(random.fork()), random });
    const transport = cluster.network.connect(name);
    const rpc = createRpc(host, transport);
    const assignments = Object.entries(overrides).map(([key, value]) => ({
      section: 'cluster',
      key,
      value,
      source: key,
    }));
    const settings = resolveConfig(nodeSettings, assignments);
    const service = await startDataNode({
      host,
      rpc,
      settings,
      directory: '/data',
      httpAddress: `${name}:8086`,
      version: '0',
    });
    onTestFinished(async () => {
      await service.stop();
      rpc.stop();
      await transport.close();
    });
    return new Node(name, host, service, () => transport.close());
  }

  write(lines: readonly string[]): Promise<void> {
    const body = Buffer.from(lines.join('\n'));
    return this.service.ingest.write({ database: 'db', policy: '', consistency: 'all', precision: 's', body });
  }

  events(text: string, signal = new AbortController().signal): AsyncIterable<QueryEvent> {
    return this.service.queries.query({ text, database: 'db', policy: '', readOnly: false, signal });
  }

  query(text: string): Promise<Series[]> {
    return collect(this.events(text));
  }

  async rows(text: string): Promise<Cell[][]> {
    return (await this.query(text)).flatMap((series) => series.rows);
  }

  /** The sum of one figure over all that EXPLAIN ANALYZE reports. */
  async measure(figure: string, text: string): Promise<number> {
    const lines = (await this.rows(`EXPLAIN ANALYZE ${text}`)).join('\n');
    return [...lines.matchAll(new RegExp(`${figure}: (\\d+)`, 'g'))].reduce((sum, match) => sum + Number(match[1]), 0);
  }
}

/** Starts nodes with a database `db` whose shard groups last an hour. */
export async function startNodes(count: number, replicas = 1, settings: ClusterSettings = {}): Promise<Node[]> {
  const { cluster } = await startMetadataCluster({ nodes: 0 });
  const nodes: Node[] = [];
  while (nodes.length < count) nodes.push(await Node.start(cluster, nodes.length, settings));
  await nodes[0].query(`CREATE DATABASE db WITH REPLICATION ${replicas} SHARD DURATION 1h`);
  return nodes;
}

/** `onRows` is awaited after each batch of rows. */
export async function collect(events: AsyncIterable<QueryEvent>, onRows?: () => Promise<void>): Promise<Series[]> {
  const series: Series[] = [];
  for await (const event of events) {
    if (event.kind === 'end' && event.error !== undefined) throw new Error(event.error);
    if (event.kind === 'series')
      series.push({ name: event.header.name, tags: event.header.tags?.map((tag) => tag.value) ?? [], rows: [] });
    if (event.kind !== 'rows') continue;
    for (let row = 0; row < event.count; row++)
      series[series.length - 1].rows.push(event.columns.map((column) => cellOf(column, row)));
    await onRows?.();
  }
  return series;
}

function cellOf(column: ResultColumn, row: number): Cell {
  if (column.kind === 'time') return Number(column.values[row] / 1_000_000_000n);
  return column.kind !== 'cells' && column.present?.[row] === 0 ? null : column.values[row];
}

/** Lines of the measurement `m` in which every host reports `v` at the same times. */
export function grid(hosts: number, points: number, stepSeconds: number): string[] {
  return Array.from(
    { length: hosts * points },
    (_, i) => `m,host=h${i % hosts} v=${i % 97}i ${Math.floor(i / hosts) * stepSeconds}`,
  );
}
