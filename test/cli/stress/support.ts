import { Readable } from 'node:stream';
import { Generator } from '../../../cli/stress/generator.ts';
import { parseScript } from '../../../cli/stress/parse.ts';
import type { Report } from '../../../cli/stress/report.ts';
import type { Insert } from '../../../cli/stress/script.ts';
import { runStress, type StressFlags } from '../../../cli/stress/stress.ts';

export interface Outcome {
  readonly isComplete: boolean;
  readonly output: string;
  readonly errors: string;
}

/** Runs `tidemark stress -` in this process. */
export async function stressing(
  script: string | Buffer,
  flags: Partial<StressFlags>,
  signal = new AbortController().signal,
): Promise<Outcome> {
  const texts = { output: '', errors: '' };
  const to = (name: keyof typeof texts) => ({ write: (text: string) => (texts[name] += text) });
  const streams = { stdin: Readable.from([Buffer.from(script)]), stdout: to('output'), stderr: to('errors') };
  return { isComplete: await runStress('-', { retryFor: '0', timeout: '2m', ...flags }, streams, signal), ...texts };
}

export async function reportOf(script: string, flags: Partial<StressFlags>, signal?: AbortSignal): Promise<Report> {
  return JSON.parse((await stressing(script, { ...flags, json: true }, signal)).output);
}

/** Every line of the script's first statement, made in batches. */
export function linesOf(script: string): string[] {
  const [insert] = parseScript(script) as Insert[];
  const { batchSize } = insert.settings;
  const generator = new Generator(insert);
  let text = '';
  for (let first = 0; first < insert.count; first += batchSize) {
    const count = Math.min(batchSize, insert.count - first);
    text += generator.fill(Buffer.alloc(generator.bytesFor(count)), first, count).toString();
  }
  return text.split('\n').slice(0, -1);
}
