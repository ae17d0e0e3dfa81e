import { isUtf8 } from 'node:buffer';
import type { Input } from '../import/input.ts';
import { NOT_UTF8, textOf } from '../import/text.ts';
import { ScriptError } from './scanner.ts';

const MAX_FILE_BYTES = 4 << 20;

/** The text of an `.iql` file, in whatever encoding it was saved. */
export async function readScript(input: Input, encoding: string | undefined, onGuess: () => void): Promise<string> {
  const chunks: Buffer[] = [];
  let sizeBytes = 0;
  for await (const chunk of textOf(input.bytes(), encoding, onGuess)) {
    chunks.push(chunk);
    sizeBytes += chunk.length;
    if (sizeBytes > MAX_FILE_BYTES)
      throw new Error(`${input.name} is longer than the limit of ${MAX_FILE_BYTES} bytes`);
  }
  const bytes = Buffer.concat(chunks);
  const text = bytes.toString();
  if (isUtf8(bytes)) return text;
  const lines = text.slice(0, text.indexOf('\ufffd')).split('\n');
  throw new ScriptError(lines.length, [...lines[lines.length - 1]].length + 1, NOT_UTF8);
}
