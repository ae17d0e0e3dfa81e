/** The files that are nothing but frames, checked without knowing what their payloads mean. */
import { FormatError } from '../../shared/bytes/format-error.ts';
import { checkFrame } from '../../shared/bytes/frame.ts';
import { asBuffer } from '../../shared/bytes/view.ts';
import { SLOT_OFFSETS } from '../../shared/hybrid-clock.ts';

const RECORD_NAMES = new Map([
  ['TMBA', 'batch'],
  ['TMDG', 'digest list'],
  ['TMHC', 'clock ceiling'],
  ['TMHL', 'hint label'],
  ['TMHQ', 'handoff cursor'],
  ['TMID', 'member identity'],
  ['TMME', 'metadata entry'],
  ['TMMQ', 'metadata stream header'],
  ['TMMS', 'metadata snapshot'],
  ['TMRM', 'list of repair marks'],
  ['TMST', 'store state'],
]);

export type FrameEntry =
  | { readonly offset: number; readonly name: string; readonly frame: Uint8Array }
  | { readonly offset: number; readonly error: FormatError };

/** The frames that lie end to end, up to and including the first bad one. An empty file has one bad frame. */
export function* framesOf(bytes: Uint8Array): Generator<FrameEntry> {
  let offset = 0;
  do {
    const entry = frameAt(bytes, offset);
    yield entry;
    if ('error' in entry) return;
    offset += entry.frame.length;
  } while (offset < bytes.length);
}

export function clockSlotsOf(bytes: Uint8Array): FrameEntry[] {
  return SLOT_OFFSETS.map((offset) => frameAt(bytes, offset));
}

/** Whether a crash during an append explains the bad frame. One whose length has rotted has sound frames after it. */
export function isTorn(bytes: Uint8Array, { offset, error }: { offset: number; error: FormatError }): boolean {
  if (error.code !== 'short' || offset === 0) return false;
  const buffer = asBuffer(bytes);
  for (let at = buffer.indexOf('TM', offset + 1); at >= 0; at = buffer.indexOf('TM', at + 1)) {
    if ('frame' in frameAt(bytes, at)) return false;
  }
  return true;
}

function frameAt(bytes: Uint8Array, offset: number): FrameEntry {
  const magic = asBuffer(bytes).toString('latin1', offset, offset + 4);
  const name = RECORD_NAMES.get(magic);
  if (name === undefined && magic.length === 4) {
    return { offset, error: new FormatError('type', `no record has the marker ${JSON.stringify(magic)}`) };
  }
  try {
    const format = { name: name ?? 'record', magic, version: 1, maxBytes: 2 ** 30 };
    return { offset, name: format.name, frame: checkFrame(format, bytes, offset) };
  } catch (error) {
    if (error instanceof FormatError) return { offset, error };
    throw error;
  }
}
