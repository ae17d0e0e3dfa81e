import { DescribedError, describeError } from '../../shared/error-description.ts';
import type { Clock } from '../../shared/host/clock.ts';
import type { Disk } from '../../shared/host/disk.ts';
import type { Workers } from '../../shared/host/workers.ts';

/** Runs tasks on this thread, but clones, transfers and strips errors just as the trip to another would. */
export function inlineWorkers(disk: Disk, clock: Clock): Workers {
  return {
    size: 2,
    isCrowded: () => false,
    async run(task, input, { transfer = [], signal = new AbortController().signal } = {}) {
      signal.throwIfAborted();
      const received = structuredClone(input, { transfer: [...transfer] });
      try {
        const output = await task.run(received, { disk, clock, signal });
        return structuredClone(output, { transfer: task.buffersToMove?.(output) });
      } catch (error) {
        signal.throwIfAborted();
        throw new DescribedError(describeError(error));
      }
    },
  };
}

/** Text in memory that a worker can read, as a large body is. */
export function sharedBytes(text: string): Buffer {
  const bytes = Buffer.from(new SharedArrayBuffer(Buffer.byteLength(text)));
  bytes.write(text);
  return bytes;
}
