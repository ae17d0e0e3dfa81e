/** The one place where the bytes of a file become UTF-8. */
import { isUtf8 } from 'node:buffer';
import { NEWLINE } from '../../node/ingest/line-protocol/constants.ts';
import { type Chunks, peek } from './input.ts';

/** Just under a server's default `max-body-size`. */
export const MAX_LINE_BYTES = 24_000_000;
export const NOT_UTF8 = "it is not UTF-8: name the file's code page with --encoding, such as windows-1250 or shift_jis";

const SAMPLE_BYTES = 64 << 10;
const CARRIAGE_RETURN = 0x0d;
/** The bytes of Windows-1252 that Western text has: its letters, quotes and dashes, and signs such as € ° µ ². */
const UNUSUAL_IN_WESTERN =
  /[^\0-\x80\x85\x91-\x97\x99\x9c\xa0\xa3\xa7\xa9\xab\xae\xb0-\xb3\xb5\xb7\xba\xbb\xbd\xbf-\xff]/;
/** Other scripts have runs of high bytes, and UTF-8 has a lead byte before a continuation. */
const ANOTHER_ENCODING = /[\xc0-\xff]{3}|[\x80-\xff]{4}|[\xc2-\xc5][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}/;

/**
 * UTF-8 without a byte-order mark, in chunks that each end with a newline. Unless `encoding` is given, lines that
 * are not UTF-8 are read as Windows-1252 if they look like Western text, and are otherwise passed on as they are.
 */
export async function* textOf(
  bytes: Chunks,
  encoding: string | undefined,
  onGuess: () => void,
): AsyncGenerator<Buffer> {
  const { head, all } = await peek(bytes, SAMPLE_BYTES);
  const decoder = decoderFor(markedEncoding(head) ?? encoding ?? unmarkedUtf16(head) ?? 'utf-8');
  let isFirst = true;
  let mayBeWestern = true;
  for await (let chunk of wholeLines(await withNewlines(decoder.encoding === 'utf-8' ? all : recode(all, decoder)))) {
    if (isFirst && chunk.toString('utf8', 0, 3) === '\ufeff') chunk = chunk.subarray(3);
    isFirst = false;
    if (isUtf8(chunk)) yield chunk;
    else if (encoding !== undefined) yield Buffer.from(chunk.toString());
    else {
      const western: Buffer | undefined = mayBeWestern ? fromWestern(chunk) : undefined;
      mayBeWestern = western !== undefined;
      if (mayBeWestern) onGuess();
      yield western ?? chunk;
    }
  }
}

type Decoder = InstanceType<typeof TextDecoder>;

function decoderFor(encoding: string): Decoder {
  try {
    return new TextDecoder(encoding);
  } catch {
    throw new Error(`--encoding ${encoding} is unknown: try utf-8, utf-16le, windows-1250, macintosh or shift_jis`);
  }
}

function markedEncoding(head: Buffer): string | undefined {
  if (head.toString('hex', 0, 3) === 'efbbbf') return 'utf-8';
  return { fffe: 'utf-16le', feff: 'utf-16be' }[head.toString('hex', 0, 2)];
}

/** In UTF-16, ASCII has a zero in every other byte. */
function unmarkedUtf16(head: Buffer): string | undefined {
  const start = head.toString('latin1', 0, 8);
  if (/^([^\0]\0){4}/.test(start)) return 'utf-16le';
  return /^(\0[^\0]){4}/.test(start) ? 'utf-16be' : undefined;
}

async function* recode(chunks: Chunks, decoder: Decoder): AsyncGenerator<Buffer> {
  for await (const chunk of chunks) yield Buffer.from(decode(decoder, chunk));
  yield Buffer.from(decoder.decode());
}

/** Without `stream`, Node 20 takes Windows-1252 for Latin-1, which has no € and no curly quotes. */
function decode(decoder: Decoder, bytes: Buffer): string {
  return decoder.decode(bytes, { stream: true });
}

/** Old Macs, and Excel on newer ones, end lines with a carriage return alone. */
async function withNewlines(chunks: Chunks): Promise<Chunks> {
  const { head, all } = await peek(chunks, SAMPLE_BYTES);
  const unquoted = head.toString('latin1', 0, SAMPLE_BYTES).replace(/"[^"]*("|$)/g, '');
  if (unquoted.includes('\n') || !/\r./.test(unquoted)) return all;
  return (async function* (): AsyncGenerator<Buffer> {
    for await (const chunk of all) yield Buffer.from(chunk.map((byte) => (byte === CARRIAGE_RETURN ? NEWLINE : byte)));
  })();
}

async function* wholeLines(chunks: Chunks): AsyncGenerator<Buffer> {
  let rest: Buffer[] = [];
  let restBytes = 0;
  for await (const chunk of chunks) {
    const first = chunk.indexOf(NEWLINE) + 1;
    const end = chunk.lastIndexOf(NEWLINE) + 1;
    if (end > 0) {
      yield Buffer.concat([...rest, chunk.subarray(0, first)]);
      if (first < end) yield chunk.subarray(first, end);
      [rest, restBytes] = [[], 0];
    }
    rest.push(chunk.subarray(end));
    restBytes += chunk.length - end;
    if (restBytes > MAX_LINE_BYTES) throw new Error(`a line is longer than ${MAX_LINE_BYTES} bytes`);
  }
  const last = Buffer.concat(rest);
  // DOS tools end a file with Ctrl-Z.
  const line = last.at(-1) === 0x1a ? last.subarray(0, -1) : last;
  if (line.length > 0) yield Buffer.concat([line, Buffer.of(NEWLINE)]);
}

/** Undefined if any line that is not UTF-8 does not look Western, since then the short ones that do are not either. */
function fromWestern(chunk: Buffer): Buffer | undefined {
  const decoder = new TextDecoder('windows-1252');
  const lines: Buffer[] = [];
  for (const line of chunk.toString('latin1').split(/(?<=\n)/)) {
    const bytes = Buffer.from(line, 'latin1');
    if (isUtf8(bytes)) lines.push(bytes);
    else if (UNUSUAL_IN_WESTERN.test(line) || ANOTHER_ENCODING.test(line)) return undefined;
    else lines.push(Buffer.from(decode(decoder, bytes)));
  }
  return Buffer.concat(lines);
}
