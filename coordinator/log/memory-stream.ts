import type { LogStream, StreamBounds } from '../../shared/transport/log-stream.ts';

export interface StreamContents {
  /** The sequence number of the first record. */
  readonly first: number;
  readonly records: readonly Uint8Array[];
}

export const NO_CONTENTS: StreamContents = { first: 1, records: [] };

/** A stream held in memory. Assigning to `contents` wipes it, rolls it back or forks it. */
export class MemoryStream implements LogStream {
  contents = NO_CONTENTS;

  async bounds(): Promise<StreamBounds> {
    const { first, records } = this.contents;
    return { first, last: first + records.length - 1 };
  }

  async read(sequence: number): Promise<Uint8Array | undefined> {
    return this.contents.records[sequence - this.contents.first];
  }

  async append(record: Uint8Array): Promise<void> {
    await this.change({ ...this.contents, records: [...this.contents.records, record] }, record);
  }

  async trim(sequence: number): Promise<void> {
    const { first, records } = this.contents;
    if (sequence > first) await this.change({ first: sequence, records: records.slice(sequence - first) });
  }

  /** `_appended` is the one record that `contents` adds, if that is the whole change. */
  protected async change(contents: StreamContents, _appended?: Uint8Array): Promise<void> {
    this.contents = contents;
  }
}
