import { decodeFrame, encodeFrame, type FrameFormat } from '../../shared/bytes/frame.ts';
import { ByteReader } from '../../shared/bytes/reader.ts';
import { ByteWriter } from '../../shared/bytes/writer.ts';
import { writeFileAtomically } from '../../shared/host/atomic-file.ts';
import type { Disk } from '../../shared/host/disk.ts';
import { Semaphore } from '../../shared/semaphore.ts';
import { higherVersion, type Version } from '../../shared/version.ts';
import { readVersion, writeVersion } from '../../shared/version-codec.ts';

/** Its version is that of the whole directory's layout. */
const STATE_FORMAT: FrameFormat = { name: 'storage directory', magic: 'TMST', version: 1, maxBytes: 1024 };

/** The highest version that a state file records. Throws a `FormatError`. */
function decodeState(bytes: Uint8Array): Version | undefined {
  const reader = new ByteReader(decodeFrame(STATE_FORMAT, bytes));
  const highest = reader.remaining > 0 ? readVersion(reader) : undefined;
  reader.expectEnd();
  return highest;
}

/** The highest version in the store. It is saved before a log is removed, so start-up need not open a data file. */
export class VersionLedger {
  highest: Version | undefined;
  private saved: { readonly highest: Version | undefined } | undefined;
  private readonly oneAtATime = new Semaphore(1);

  constructor(
    private readonly disk: Disk,
    private readonly path: string,
  ) {}

  /** Takes the contents of the state file. Throws a `FormatError`. */
  restore(bytes: Uint8Array): void {
    this.highest = decodeState(bytes);
    this.saved = { highest: this.highest };
  }

  observe(version: Version): void {
    // An equal version must not take its place, or `save` would see a change.
    this.highest = this.highest === undefined ? version : higherVersion(version, this.highest);
  }

  /** Resolves once everything observed so far is durable. */
  save(): Promise<void> {
    return this.oneAtATime.run(async () => {
      const { highest } = this;
      if (this.saved !== undefined && this.saved.highest === highest) return;
      const writer = new ByteWriter();
      if (highest !== undefined) writeVersion(writer, highest);
      await writeFileAtomically(this.disk, this.path, encodeFrame(STATE_FORMAT, writer.view()));
      this.saved = { highest };
    });
  }
}
