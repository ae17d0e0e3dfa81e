import { type DataNode, startDataNode } from '../../node/data-node.ts';
import type { Cell, QueryEvent, ResultColumn } from '../../node/query/result.ts';
import type { Consistency } from '../../node/replication/point-writer.ts';
import type { NodeSettings } from '../../node/settings.ts';
import type { SeriesId } from '../../node/storage/reader.ts';
import type { NodeId, ShardId } from '../../shared/ids.ts';
import { ALL_SERIES } from '../../shared/series/filter.ts';
import { SECOND } from '../../shared/time/duration.ts';
import { ALL_TIME } from '../../shared/time/range.ts';
import { sharedBytes } from '../support/inline-workers.ts';
import { type CellKey, type Contents, keyOf } from './history.ts';
import { Machine, type World } from './machine.ts';
import { type Answer, DATABASE, type Endpoint } from './workload.ts';

export function profileOf(name: string): { directory: string; httpAddress: string; version: string } {
  return { directory: '/data', httpAddress: `${name}:8086`, version: '0.0.0' };
}

/** A machine that runs a data node, with what clients and checks need from it. */
export class SimulatedNode extends Machine<DataNode> implements Endpoint {
  constructor(world: World, name: string, settings: NodeSettings) {
    super(world, name, (host, rpc) => startDataNode({ host, rpc, settings, ...profileOf(name) }));
  }

  get running(): DataNode {
    if (this.service === undefined) throw new Error(`${this.name} is not running`);
    return this.service;
  }

  get id(): NodeId {
    return this.running.metadata.nodeId;
  }

  write(lines: string, consistency: Consistency = 'one', database = DATABASE): Promise<void> {
    const request = { database, policy: '', consistency, precision: 's', body: sharedBytes(lines) } as const;
    return this.call(({ ingest }) => ingest.write(request));
  }

  query(text: string): Promise<Answer> {
    const request = { text, database: DATABASE, policy: '', readOnly: false, signal: new AbortController().signal };
    return this.call(({ queries }) => answerOf(queries.query(request)));
  }

  /** The sum of one field over all the statistics of that name. */
  statistic(name: string, field: string): number {
    const named = this.stats?.snapshot().filter((statistic) => statistic.name === name) ?? [];
    return named.reduce((sum, { values }) => sum + values[field], 0);
  }

  /** What this node's own store holds of the measurement `m`, whatever routing would make of it. */
  async stored(shard: ShardId): Promise<Contents> {
    const contents = new Map<CellKey, number>();
    const reader = await this.running.store.reader(shard);
    for (const series of reader.series('m', ALL_SERIES) as Iterable<SeriesId>) {
      const host = reader.tags(series).at(0)?.value ?? '';
      for (const field of reader.fields('m')) {
        const blocks = reader.blocks(series, field, ALL_TIME, false);
        for (let block = blocks.next(); block !== undefined; block = blocks.next()) {
          const values = block.values();
          for (const [row, time] of block.times().entries()) {
            contents.set(keyOf({ host, seconds: Number(time / SECOND), field: field.name }), Number(values[row]));
          }
        }
      }
    }
    reader.close();
    return contents;
  }
}

async function answerOf(events: AsyncIterable<QueryEvent>): Promise<Answer> {
  const series: { tags: Record<string, string>; values: unknown[][] }[] = [];
  const warnings: string[] = [];
  for await (const event of events) {
    if (event.kind === 'end' && event.error !== undefined) throw new Error(event.error);
    if (event.kind === 'message') warnings.push(event.message.text);
    if (event.kind === 'series') {
      series.push({
        tags: Object.fromEntries(event.header.tags?.map((tag) => [tag.key, tag.value]) ?? []),
        values: [],
      });
    }
    if (event.kind !== 'rows') continue;
    for (let row = 0; row < event.count; row++) {
      series[series.length - 1].values.push(event.columns.map((column) => cellOf(column, row)));
    }
  }
  return { series, warnings };
}

function cellOf(column: ResultColumn, row: number): Cell {
  if (column.kind === 'time') return Number(column.values[row] / SECOND);
  return column.kind !== 'cells' && column.present?.[row] === 0 ? null : column.values[row];
}
