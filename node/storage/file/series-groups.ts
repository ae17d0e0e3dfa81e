/** A file's own list of its series: each key, and where that series' block directory is. */
import { decodeFrame, encodeFrame } from '../../../shared/bytes/frame.ts';
import { ByteReader } from '../../../shared/bytes/reader.ts';
import { asDataView } from '../../../shared/bytes/view.ts';
import { ByteWriter } from '../../../shared/bytes/writer.ts';
import { reportingDamage } from './footer.ts';
import { SERIES_GROUP, type Span } from './format.ts';
import type { PageReader } from './page-reader.ts';

/** Small enough to index between two turns of the event loop. */
const GROUP_BYTES = 128 * 1024;

export class SeriesGroupBuilder {
  private readonly writer = new ByteWriter();
  private previousOffset = 0;

  get isEmpty(): boolean {
    return this.writer.length === 0;
  }

  get isFull(): boolean {
    return this.writer.length >= GROUP_BYTES;
  }

  add(key: Uint8Array, directoryOffset: number): void {
    this.writer.bytes(key);
    this.writer.varint(directoryOffset - this.previousOffset);
    this.previousOffset = directoryOffset;
  }

  /** The group's frame. The builder starts afresh. */
  take(): Uint8Array {
    const frame = encodeFrame(SERIES_GROUP, this.writer.view());
    this.writer.length = 0;
    this.previousOffset = 0;
    return frame;
  }
}

/** Calls `visit` for each series in the group, with its key at `keys[start, end)`. */
export function readSeriesGroup(
  pages: PageReader,
  span: Span,
  visit: (keys: DataView, start: number, end: number, directoryOffset: number) => void,
): void {
  reportingDamage(pages.path, () => {
    const reader = new ByteReader(decodeFrame(SERIES_GROUP, pages.read(span.offset, span.length)));
    const keys = asDataView(reader.buffer);
    for (let offset = 0; reader.remaining > 0; ) {
      const start = reader.skip(reader.varint());
      const end = reader.position;
      offset += reader.varint();
      visit(keys, start, end, offset);
    }
  });
}
