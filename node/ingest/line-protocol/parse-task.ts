/** A worker thread's share of a large write: it parses one batch, and encodes it. */
import type { Batch } from '../../../shared/batch/batch.ts';
import { encodeBatch } from '../../../shared/batch/codec.ts';
import { asBuffer } from '../../../shared/bytes/view.ts';
import type { Task } from '../../../shared/host/workers.ts';
import type { Version } from '../../../shared/version.ts';
import { LineParser, type LineSource } from './parser.ts';
import { Rejections } from './rejections.ts';

export interface ParseOrder {
  /** Its bytes should be in shared memory, or they are copied. */
  readonly source: LineSource;
  readonly version: Version;
  readonly validateKeys: boolean;
  readonly wantsFrame: boolean;
}

/** With the source's `position` and `rejections` as they stand after the batch. */
export interface ParseResult extends Pick<LineSource, 'position' | 'rejections'> {
  readonly batch: Batch | undefined;
  readonly frame: Uint8Array | undefined;
}

/** They outlast the task for the sake of the keys that they have learnt. */
const validating = new LineParser(true);
const mending = new LineParser(false);

export const parseTask: Task<ParseOrder, ParseResult> = {
  moduleUrl: import.meta.url,
  name: 'parseTask',
  threads: 'last',

  async run({ source: clone, version, validateKeys, wantsFrame }) {
    const rejections = Object.assign(new Rejections(), clone.rejections);
    const source = { ...clone, bytes: asBuffer(clone.bytes), rejections };
    const batch = (validateKeys ? validating : mending).parseBatch(source, version);
    return {
      position: source.position,
      rejections,
      batch,
      frame: batch && wantsFrame ? encodeBatch(batch) : undefined,
    };
  },

  buffersToMove({ batch, frame }) {
    // A parsed batch lies in one buffer. Small ones are cut from Node's pool, which must stay.
    const buffers = [batch?.series.bytes.buffer, frame?.buffer];
    return buffers.filter((buffer): buffer is ArrayBuffer => (buffer?.byteLength ?? 0) > Buffer.poolSize);
  },
};
