import { relative } from 'node:path';
import type { Writable } from 'node:stream';
import type { Finding } from '../../node/storage/inspect/finding.ts';
import { codeOf, messageOf } from '../../shared/errors.ts';
import { printable } from '../ctl/table.ts';

const CHUNK_CHARACTERS = 64 * 1024;

/** Whoever reads the output has left, as `head` does. */
export class OutputClosedError extends Error {}

/** Writes text no faster than the stream takes it, and fails if any of it is lost. */
export async function writeAll(stream: Writable, texts: Iterable<string>): Promise<void> {
  let chunk = '';
  try {
    for (const text of texts) {
      chunk += text;
      if (chunk.length >= CHUNK_CHARACTERS) await write(stream, take());
    }
  } finally {
    if (chunk !== '') await write(stream, take());
  }

  function take(): string {
    const taken = chunk;
    chunk = '';
    return taken;
  }
}

async function write(stream: Writable, text: string): Promise<void> {
  try {
    await new Promise<void>((resolve, reject) => stream.write(text, (error) => (error ? reject(error) : resolve())));
  } catch (cause) {
    if (codeOf(cause) === 'EPIPE') throw new OutputClosedError();
    throw new Error(`cannot write the output: ${messageOf(cause)}`, { cause });
  }
}

/** Prints findings as they come, with paths relative to `root`, and remembers which files were at fault. */
export class Findings {
  readonly faultyPaths = new Set<string>();
  private lastLine = '';

  constructor(
    private readonly stream: Writable,
    private readonly root: string,
  ) {}

  readonly report = ({ kind, path, reason }: Finding): void => {
    if (kind !== 'note') this.faultyPaths.add(path);
    const line = printable(`${kind}: ${relative(this.root, path)}: ${reason}`);
    if (line !== this.lastLine) this.stream.write(`${line}\n`);
    this.lastLine = line;
  };
}
