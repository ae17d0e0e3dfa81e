import { FormatError } from './bytes/format-error.ts';
import { encodeFrame, type FrameFormat, readFrame } from './bytes/frame.ts';
import { asBuffer } from './bytes/view.ts';
import { readFileIfPresent, writeFileAtomically } from './host/atomic-file.ts';
import type { File } from './host/disk.ts';
import type { Host } from './host/host.ts';
import type { NodeId } from './ids.ts';
import { type SparingLog, sparingLog } from './log/sparing.ts';
import type { Version } from './version.ts';

/** A time further ahead of this machine's clock than this is taken for a fault, and not followed. */
export const MAX_CLOCK_SKEW_MS = 10 * 60_000;

/** How far ahead of the clock the ceiling is put. A restart after a crash waits for at most this long. */
const RESERVE_MICROS = 1_000_000;

/** The file has two slots, written in turn and in place: a torn write spares the other, and a full disk is no obstacle. */
export const SLOT_OFFSETS = [0, 4096];
const CEILING: FrameFormat = { name: 'clock ceiling', magic: 'TMHC', version: 1, maxBytes: 8 };

type ClockHost = Pick<Host, 'clock' | 'disk' | 'log' | 'stats'>;

/**
 * Microseconds that follow the wall clock, but never repeat, go back or fall behind a time that was observed.
 * That holds across a crash too, since no time is given out above a ceiling that is already on disk.
 */
export class HybridClock {
  private lastMicros: number;
  private reserving: Promise<void> | undefined;
  private readonly log: SparingLog;
  private readonly counters = { skewedVersions: 0 };
  private readonly withdrawStatistics: () => void;

  private constructor(
    private readonly host: ClockHost,
    private readonly file: File,
    private ceilingMicros: number,
    private nextSlot: number,
  ) {
    this.lastMicros = ceilingMicros;
    this.log = sparingLog(host);
    this.withdrawStatistics = host.stats.register('clock', {}, () => ({
      ...this.counters,
      aheadNs: Math.max(0, this.lastMicros - host.clock.wallMicros()) * 1000,
    }));
  }

  /** Opens or creates the file at `path`, in a directory that exists. */
  static async open(host: ClockHost, path: string): Promise<HybridClock> {
    const bytes = (await readFileIfPresent(host.disk, path)) ?? (await createFile(host, path));
    const ceilings = SLOT_OFFSETS.map((offset) => readCeiling(bytes, offset));
    const ceilingMicros = Math.max(...ceilings);
    if (ceilingMicros < 0) throw new FormatError('checksum', `${path} is damaged: check the time, then remove it`);
    // Starting ahead of the wall clock would let this node's writes beat later ones that other nodes receive.
    const aheadMicros = ceilingMicros - host.clock.wallMicros();
    if (aheadMicros > 0) await host.clock.sleep(Math.min(aheadMicros, RESERVE_MICROS) / 1000 + 1);
    const file = await host.disk.open(path, 'update');
    return new HybridClock(host, file, ceilingMicros, 1 - ceilings.indexOf(ceilingMicros));
  }

  /** The highest time given or observed so far. */
  get latestMicros(): number {
    return this.lastMicros;
  }

  /** A version above all that were given or observed before this call. */
  async next(node: NodeId): Promise<Version> {
    return { micros: await this.nextMicros(), node };
  }

  async nextMicros(): Promise<number> {
    const micros = Math.max(this.lastMicros + 1, this.host.clock.wallMicros());
    this.lastMicros = micros;
    while (micros > this.ceilingMicros) await this.reserve();
    // A failure here is met again, and reported, by the call that reaches the ceiling.
    if (this.ceilingMicros - micros < RESERVE_MICROS / 2) this.reserve().catch(() => undefined);
    return micros;
  }

  /**
   * Moves the clock to `micros` at once, and resolves when that would survive a crash. Never rejects.
   * False, with the clock unmoved, if `micros` is more than `MAX_CLOCK_SKEW_MS` ahead of the wall clock.
   */
  async observe(micros: number): Promise<boolean> {
    const aheadMs = (micros - this.host.clock.wallMicros()) / 1000;
    if (micros > this.lastMicros && aheadMs > MAX_CLOCK_SKEW_MS) {
      this.counters.skewedVersions++;
      this.log.error({ ahead_ms: aheadMs }, 'Ignored a time far ahead of the local clock');
      return false;
    }
    if (micros > this.lastMicros) this.lastMicros = micros;
    try {
      while (micros > this.ceilingMicros) await this.reserve();
    } catch (error) {
      this.log.warn({ error }, 'Cannot save the clock');
    }
    return true;
  }

  async stop(): Promise<void> {
    this.withdrawStatistics();
    await this.reserving?.catch(() => undefined);
    await this.file.close();
  }

  private reserve(): Promise<void> {
    this.reserving ??= this.writeCeiling(this.lastMicros + RESERVE_MICROS).finally(() => {
      this.reserving = undefined;
    });
    return this.reserving;
  }

  private async writeCeiling(micros: number): Promise<void> {
    await this.file.write([encodeCeiling(micros)], SLOT_OFFSETS[this.nextSlot]);
    await this.file.sync();
    this.ceilingMicros = micros;
    this.nextSlot = 1 - this.nextSlot;
  }
}

async function createFile(host: ClockHost, path: string): Promise<Uint8Array> {
  const slot = encodeCeiling(0);
  const bytes = new Uint8Array(SLOT_OFFSETS[1] + slot.length);
  for (const offset of SLOT_OFFSETS) bytes.set(slot, offset);
  await writeFileAtomically(host.disk, path, bytes);
  return bytes;
}

function encodeCeiling(micros: number): Uint8Array {
  const payload = Buffer.alloc(CEILING.maxBytes);
  payload.writeBigInt64LE(BigInt(micros));
  return encodeFrame(CEILING, payload);
}

/** -1 for a torn slot. */
function readCeiling(bytes: Uint8Array, offset: number): number {
  try {
    return Number(asBuffer(readFrame(CEILING, bytes, offset).payload).readBigInt64LE());
  } catch (error) {
    if (error instanceof FormatError && error.code !== 'version') return -1;
    throw error;
  }
}
