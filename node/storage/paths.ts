import { join } from 'node:path';
import type { ShardId } from '../../shared/ids.ts';

export const INDEX_FILE_NAME = 'index';

/** The flushes whose data a file holds. A file makes obsolete every other whose generations lie within its own. */
export interface Generations {
  readonly first: number;
  readonly last: number;
}

/** Where a store keeps things. Only numbers go into names. */
export class StorePaths {
  readonly state: string;
  readonly shards: string;
  readonly logs: string;
  readonly damageMarks: string;
  readonly quarantine: string;

  constructor(readonly root: string) {
    this.state = join(root, 'state');
    this.shards = join(root, 'shards');
    this.logs = join(root, 'logs');
    this.damageMarks = join(root, 'damaged');
    this.quarantine = join(root, 'quarantine');
  }

  shard(shard: ShardId): string {
    return join(this.shards, String(shard));
  }

  dataFile(shard: ShardId, { first, last }: Generations): string {
    return join(this.shard(shard), `${pad(first)}-${pad(last)}.data`);
  }

  index(shard: ShardId): string {
    return join(this.shard(shard), INDEX_FILE_NAME);
  }

  log(shard: ShardId, sequence: number): string {
    return join(this.logs, `${shard}-${pad(sequence)}.log`);
  }
}

export function parseShardName(name: string): ShardId | undefined {
  return /^(0|[1-9]\d{0,14})$/.test(name) ? (Number(name) as ShardId) : undefined;
}

export function parseDataFileName(name: string): Generations | undefined {
  const match = /^(\d{8,15})-(\d{8,15})\.data$/.exec(name);
  return match === null ? undefined : { first: Number(match[1]), last: Number(match[2]) };
}

export function parseLogName(name: string): { shard: ShardId; sequence: number } | undefined {
  const match = /^(\d{1,15})-(\d{8,15})\.log$/.exec(name);
  return match === null ? undefined : { shard: Number(match[1]) as ShardId, sequence: Number(match[2]) };
}

function pad(number: number): string {
  return String(number).padStart(8, '0');
}
