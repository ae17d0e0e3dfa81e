import { dirname, join } from 'node:path';
import { FormatError } from '../../../shared/bytes/format-error.ts';
import { readFileIfPresent, writeFileAtomically } from '../../../shared/host/atomic-file.ts';
import { Semaphore } from '../../../shared/semaphore.ts';
import type { TimeRange } from '../../../shared/time/range.ts';
import type { Extent, Source } from '../merge/source.ts';
import type { StoreContext } from '../shard/context.ts';
import type { Shard } from '../shard/shard.ts';
import type { Digest } from './digest.ts';
import { type DigestCache, decodeDigests, encodeDigests, fingerprintOf, NO_DIGESTS, traitsOf } from './digest-cache.ts';
import { fileFingerprint, type View, viewOf } from './held-shard.ts';
import { hullOf } from './region.ts';
import { digestLayers, digestSource } from './root-digest.ts';
import type { Walk } from './walk.ts';

/** The root of a shard's hash tree. */
export interface Summary {
  readonly digest: Digest;
  /** Covers every value; undefined if there is none. */
  readonly range: TimeRange | undefined;
  /** Roughly. */
  readonly seriesCount: number;
  /** No value has a later version, whatever the horizon. */
  readonly highestMicros: number;
  /** The last delete that it takes account of. */
  readonly lastTombstoneId: number;
}

/** All that can be said of a shard without reading it. */
interface Outline extends Omit<Summary, 'digest'> {
  readonly fingerprint: string;
  readonly isFlushed: boolean;
}

/** Works out the roots of shards' hash trees and remembers them, so that an unchanged shard is not even opened. */
export class Summaries {
  private readonly caches = new WeakMap<Shard, DigestCache>();
  /** Keeps two requests from digesting the same files, and from writing the same cache. */
  private readonly turns = new WeakMap<Shard, Semaphore>();
  /** Writes in memory are known by their count, which means nothing to another run. */
  private readonly run: number;

  constructor(
    private readonly context: StoreContext,
    readonly directory: string,
  ) {
    this.run = context.host.random.fraction();
  }

  of(shard: Shard, horizonMicros: number, walkOf: (view: View) => Walk): Promise<Summary> {
    const turn = this.turns.get(shard) ?? new Semaphore(1);
    this.turns.set(shard, turn);
    return turn.run(async () => {
      const cache = this.caches.get(shard) ?? (await this.load(shard));
      this.caches.set(shard, cache);
      const outline = await this.outlineCheaply(shard);
      const isCurrent = cache.root?.fingerprint === outline.fingerprint && outline.highestMicros <= horizonMicros;
      return isCurrent ? summaryOf(outline, cache.root.digest) : this.compute(shard, cache, horizonMicros, walkOf);
    });
  }

  /** What a shard remembers of its files from when it was last open may include one that has since been quarantined. */
  private async outlineCheaply(shard: Shard): Promise<Outline> {
    // A shard that is still closing has not yet noted its files.
    if (!shard.isOpen) await shard.close();
    await shard.survey();
    const isAtRest = !shard.isOpen && shard.logs.size === 0 && !this.context.damage.shards.has(shard.id);
    return isAtRest && shard.files !== undefined ? this.outline(shard) : shard.whenOpen(() => this.outline(shard));
  }

  private outline(shard: Shard): Outline {
    const files = shard.files ?? [];
    const contents = shard.loaded?.contents;
    const memory = contents === undefined ? [] : [...contents.frozen, contents.active];
    const extents: Extent[] = [
      ...files.map(({ facts }) => facts),
      ...memory.flatMap(({ source }) => source.extent ?? []),
    ];
    const isFlushed = extents.length === files.length;
    const lastTombstoneId = contents?.lastTombstoneId ?? shard.lastTombstoneId();
    const traits = files.flatMap(({ facts, sizeBytes }) => traitsOf(facts, sizeBytes));
    const writes = isFlushed ? [] : [this.run, shard.counters.commitsOk];
    return {
      fingerprint: fingerprintOf([lastTombstoneId, ...traits, ...writes]),
      highestMicros: Math.max(0, ...extents.map((extent) => extent.highestVersion.micros)),
      isFlushed,
      range: extents.reduce<TimeRange | undefined>(
        (hull, { firstTime, lastTime }) => hullOf(hull, { start: firstTime, end: lastTime + 1n }),
        undefined,
      ),
      seriesCount: contents?.index.keys.size ?? Math.max(0, ...files.map(({ facts }) => facts.seriesCount)),
      lastTombstoneId,
    };
  }

  private async compute(
    shard: Shard,
    old: DigestCache,
    horizonMicros: number,
    walkOf: (view: View) => Walk,
  ): Promise<Summary> {
    const [outline, view] = await shard.whenOpen(({ contents }) => [this.outline(shard), viewOf(contents)] as const);
    try {
      const walk = walkOf(view);
      const files = new Map<string, Digest>();
      const known = new Map<Source, Digest>();
      for (const file of view.files) {
        if (file.source.extent.highestVersion.micros > horizonMicros) continue;
        const fingerprint = fileFingerprint(file);
        const digest = old.files.get(fingerprint) ?? (await digestSource(walk, file.source));
        files.set(fingerprint, digest);
        known.set(file.source, digest);
        // A scan that is cut short keeps the files that it has finished.
        this.caches.set(shard, { files: new Map([...old.files, ...files]), root: undefined });
      }
      const digest = await digestLayers(walk, view.layers, known, horizonMicros);
      const isWhole = outline.highestMicros <= horizonMicros;
      const cache = { files, root: isWhole ? { fingerprint: outline.fingerprint, digest } : undefined };
      this.caches.set(shard, cache);
      if (outline.isFlushed || [...files.keys()].some((each) => !old.files.has(each))) await this.save(shard, cache);
      return summaryOf(outline, digest);
    } finally {
      view.release();
    }
  }

  private async load(shard: Shard): Promise<DigestCache> {
    const bytes = await readFileIfPresent(this.context.host.disk, this.pathOf(shard));
    try {
      return bytes === undefined ? NO_DIGESTS : decodeDigests(bytes);
    } catch (error) {
      if (error instanceof FormatError) return NO_DIGESTS;
      throw error;
    }
  }

  /** A node whose disk is full can still be compared with, so a failure costs only a scan after the next start. */
  private async save(shard: Shard, cache: DigestCache): Promise<void> {
    const { disk, log } = this.context.host;
    const path = this.pathOf(shard);
    try {
      await disk.makeDirectory(dirname(path));
      await writeFileAtomically(disk, path, encodeDigests(cache));
    } catch (error) {
      log.info({ shard_id: shard.id, error }, 'Cannot save digests');
    }
  }

  private pathOf(shard: Shard): string {
    return join(this.directory, String(shard.id));
  }
}

function summaryOf({ range, seriesCount, highestMicros, lastTombstoneId }: Outline, digest: Digest): Summary {
  return { digest, range, seriesCount, highestMicros, lastTombstoneId };
}
