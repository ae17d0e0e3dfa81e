import { join } from 'node:path';
import type { Host } from '../../../shared/host/host.ts';
import { Semaphore } from '../../../shared/semaphore.ts';
import type { Replica } from '../ownership.ts';

/** What even the smallest file takes on disk. */
const BLOCK_BYTES = 4096;

/** Keeps, for an operator to look at, the latest hints that could not be applied. Nothing reads them again. */
export class Quarantine {
  /** By name, oldest first. Listed on first use. */
  private sizes: Map<string, number> | undefined;
  private lastMicros = 0;
  private readonly oneAtATime = new Semaphore(1);

  constructor(
    private readonly host: Pick<Host, 'clock' | 'disk'>,
    private readonly directory: string,
    private readonly maxBytes: number,
  ) {}

  /** Returns the file's path, or undefined if it alone would be over the limit. */
  keep({ node, shard }: Replica, parts: readonly Uint8Array[], signal: AbortSignal): Promise<string | undefined> {
    return this.oneAtATime.run(async () => {
      const sizeBytes = Math.max(
        BLOCK_BYTES,
        parts.reduce((sum, part) => sum + part.length, 0),
      );
      if (sizeBytes > this.maxBytes) return undefined;
      this.sizes ??= await this.list();
      await this.makeRoom(this.sizes, sizeBytes);
      this.lastMicros = Math.max(this.lastMicros + 1, this.host.clock.wallMicros());
      const name = `${this.lastMicros}-node${node}-shard${shard}.hints`;
      this.sizes.set(name, sizeBytes);
      const path = join(this.directory, name);
      const file = await this.host.disk.open(path, 'create');
      await file.write(parts, 0).finally(() => file.close());
      return path;
    }, signal);
  }

  private async list(): Promise<Map<string, number>> {
    const { disk } = this.host;
    await disk.makeDirectory(this.directory);
    const sizes = new Map<string, number>();
    for (const name of await disk.list(this.directory)) {
      sizes.set(name, Math.max(BLOCK_BYTES, (await disk.stat(join(this.directory, name)))?.sizeBytes ?? 0));
    }
    return sizes;
  }

  private async makeRoom(sizes: Map<string, number>, neededBytes: number): Promise<void> {
    let totalBytes = [...sizes.values()].reduce((sum, size) => sum + size, neededBytes);
    for (const [name, sizeBytes] of sizes) {
      if (totalBytes <= this.maxBytes) return;
      await this.host.disk.remove(join(this.directory, name));
      sizes.delete(name);
      totalBytes -= sizeBytes;
    }
  }
}
