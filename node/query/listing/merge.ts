import { unionSorted } from './page.ts';
import type { PackedTuple } from './tuple.ts';

type Chunk = readonly PackedTuple[];

/** Merges streams of ascending chunks, none of them empty, into one without repeats. */
export async function* mergeChunks(streams: readonly AsyncIterable<Chunk>[]): AsyncGenerator<Chunk> {
  const cursors = streams.map((stream) => ({ iterator: stream[Symbol.asyncIterator](), held: [] as Chunk }));
  try {
    for (let live = cursors; ; ) {
      await Promise.all(
        live.map(async (cursor) => {
          if (cursor.held.length === 0) cursor.held = (await cursor.iterator.next()).value ?? [];
        }),
      );
      live = live.filter(({ held }) => held.length > 0);
      if (live.length === 0) return;
      // No stream can still bring anything at or below the lowest of the last tuples held.
      const settled = live.map(({ held }) => held[held.length - 1]).sort()[0];
      let merged: Chunk = [];
      for (const cursor of live) {
        const count = cursor.held.findLastIndex((tuple) => tuple <= settled) + 1;
        merged = unionSorted(merged, cursor.held.slice(0, count), Number.POSITIVE_INFINITY);
        cursor.held = cursor.held.slice(count);
      }
      yield merged;
    }
  } finally {
    // Not awaited: a stream that is still reading ends only once the router has aborted it.
    for (const { iterator } of cursors) iterator.return?.().catch(() => undefined);
  }
}
