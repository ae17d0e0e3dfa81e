#!/usr/bin/env node
import { createInterface } from 'node:readline';
import { runCtl } from './ctl/program.ts';
import { watchOutput } from './output.ts';

const USUAL_COLUMNS = 80;

/** The end of the input is an empty answer. */
function ask(question: string): Promise<string> {
  const lines = createInterface({ input: process.stdin, terminal: false });
  process.stderr.write(question);
  return new Promise<string>((resolve) => lines.once('line', resolve).once('close', () => resolve(''))).finally(() =>
    lines.close(),
  );
}

watchOutput('tidemark-ctl');

process.exitCode = await runCtl(process.argv.slice(2), {
  out: (text) => void process.stdout.write(text),
  error: (text) => void process.stderr.write(text),
  ask: process.stdin.isTTY ? ask : undefined,
  columns: process.stderr.isTTY ? process.stderr.columns || USUAL_COLUMNS : undefined,
});
