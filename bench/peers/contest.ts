/** Loads the same bytes into several servers, one at a time, and tabulates the rates. */
import type { BenchContext } from '../harness/benchmark.ts';
import type { Dataset } from '../harness/dataset.ts';
import { load } from '../harness/http.ts';
import type { Server } from '../harness/servers.ts';

export const CLIENTS = 4;

export interface Load {
  readonly name: string;
  readonly valuesPerSecond: number;
  readonly peakMiB: number;
}

/** Returns once the server is seen to hold the data and has finished its background work, so that it slows no other. */
export async function fill(
  server: Server,
  dataset: Dataset,
  bodies: readonly Uint8Array[],
  clients = CLIENTS,
): Promise<Load> {
  const seconds = await load([server.writeUrl], bodies, clients);
  const { peakMiB } = server.process.memory();
  await server.verify(dataset);
  await server.process.settled();
  return { name: server.name, valuesPerSecond: dataset.values / seconds, peakMiB };
}

/** The first load is Tidemark's. */
export function printLoads(context: BenchContext, loads: readonly Load[]): void {
  context.table([
    ['', 'M values/s', 'Tidemark is', 'peak MiB'],
    ...loads.map((each) => [
      each.name,
      (each.valuesPerSecond / 1e6).toPrecision(3),
      `${(loads[0].valuesPerSecond / each.valuesPerSecond).toFixed(2)}x`,
      each.peakMiB.toFixed(0),
    ]),
  ]);
}

export function expectRate(context: BenchContext, ours: Load, peer: Load, ratio: number): void {
  context.target(`rate over ${peer.name}`, ours.valuesPerSecond / peer.valuesPerSecond, 'at least', ratio);
}
