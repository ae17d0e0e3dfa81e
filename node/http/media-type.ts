import type { ReplyBuffer } from './reply/buffer.ts';
import { CsvFormat } from './reply/csv.ts';
import type { ReplyFormat } from './reply/format.ts';
import type { EpochUnit } from './reply/instant.ts';
import { JsonFormat } from './reply/json.ts';
import { MsgpackFormat } from './reply/msgpack.ts';
import type { Spool } from './reply/spool.ts';

/** In order of preference, for wildcards. */
const MEDIA_TYPES = ['application/json', 'application/csv', 'text/csv', 'application/x-msgpack'] as const;

export type MediaType = (typeof MEDIA_TYPES)[number];

/** The type that an `Accept` header likes best, or JSON. */
export function negotiate(accept: string | undefined): MediaType {
  if (accept === undefined || accept === '*/*' || accept === 'application/json') return 'application/json';
  const ranges = accept.toLowerCase().split(',').map(parseRange);
  ranges.sort((a, b) => b.quality - a.quality || a.wildcards - b.wildcards);
  for (const { prefix, wildcards, quality } of ranges) {
    const match = MEDIA_TYPES.find((type) => (wildcards > 0 ? type.startsWith(prefix) : type === prefix));
    if (match !== undefined && quality > 0) return match;
  }
  return 'application/json';
}

function parseRange(text: string): { prefix: string; wildcards: number; quality: number } {
  const [range, ...parameters] = text.split(';').map((part) => part.trim());
  const quality = parameters.find((parameter) => parameter.startsWith('q='));
  const [prefix, ...rest] = range.split('*');
  return { prefix, wildcards: rest.length, quality: quality === undefined ? 1 : Number(quality.slice(2)) || 0 };
}

export interface FormatOptions {
  readonly pretty: boolean;
  readonly epoch?: EpochUnit;
  /** Needed only if part of a MessagePack document leaves the buffer before the document ends. */
  readonly spool?: Spool;
}

export function createFormat(type: MediaType, out: ReplyBuffer, options: FormatOptions): ReplyFormat {
  if (type === 'application/json') return new JsonFormat(out, options.epoch, options.pretty);
  if (type === 'application/x-msgpack') return new MsgpackFormat(out, options.epoch, options.spool);
  return new CsvFormat(out, options.epoch);
}
