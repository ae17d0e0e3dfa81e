import { setTimeout } from 'node:timers/promises';
import { expect } from 'vitest';
import type { Client } from '../support/client.ts';
import { eventually } from '../support/wait.ts';

const HOSTS = 20;
const FIRST_SECOND = 1_700_000_000;
const PAUSE_AFTER_FAILURE_MS = 20;

/** Numbered batches from several clients at once, each a point for every host, with a record of those acknowledged. */
export class Load {
  readonly acknowledged: number[] = [];
  private nextBatch = 0;
  private isRunning = false;
  private writers: Promise<void>[] = [];

  constructor(private readonly database: string) {}

  /** One writer for each entry of `clients`. */
  start(clients: readonly Client[]): void {
    this.isRunning = true;
    this.writers = clients.map(async (client) => {
      while (this.isRunning) await this.writeBatch(client).catch(() => setTimeout(PAUSE_AFTER_FAILURE_MS));
    });
  }

  async stop(): Promise<void> {
    this.isRunning = false;
    await Promise.all(this.writers);
  }

  async untilAcknowledged(moreBatches: number): Promise<void> {
    const target = this.acknowledged.length + moreBatches;
    await eventually(() => this.acknowledged.length >= target);
  }

  async writeBatch(client: Client): Promise<void> {
    const batch = this.nextBatch++;
    const lines = Array.from(
      { length: HOSTS },
      (_, host) => `load,host=h${host} batch=${batch}i ${FIRST_SECOND + batch}`,
    );
    await client.write(this.database, lines.join('\n'), { precision: 's', consistency: 'quorum' });
    this.acknowledged.push(batch);
  }

  /** Every acknowledged batch is there in full, and no point has another's value. */
  async expectStoredOn(client: Client): Promise<void> {
    const [series] = await client.query('SELECT batch FROM load', this.database, { epoch: 's' });
    const rows = (series?.values ?? []) as [number, number][];
    const counts = new Map<number, number>();
    for (const [, batch] of rows) counts.set(batch, (counts.get(batch) ?? 0) + 1);
    expect(rows.filter(([second, batch]) => second !== FIRST_SECOND + batch)).toEqual([]);
    expect(
      this.acknowledged.filter((batch) => counts.get(batch) !== HOSTS),
      `incomplete on ${client.url}`,
    ).toEqual([]);
  }
}

export async function expectExactValues(writer: Client, readers: readonly Client[], database: string): Promise<void> {
  const fields = 'f=0.30000000000000004,i=-9223372036854775807i,u=18446744073709551615u';
  await writer.write(database, `extremes ${fields} 1700000000123456789`, { consistency: 'all' });
  for (const reader of readers) {
    expect(await reader.queryText('SELECT f, i, u FROM extremes', database, { epoch: 'ns' })).toContain(
      '[[1700000000123456789,0.30000000000000004,-9223372036854775807,18446744073709551615]]',
    );
  }
}
