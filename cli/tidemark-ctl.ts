#!/usr/bin/env node
import { runCtl } from './ctl/program.ts';

// A reader such as `head` may leave before the listing ends.
process.stdout.on('error', () => process.exit());

process.exitCode = await runCtl(process.argv.slice(2), {
  out: (text) => void process.stdout.write(text),
  error: (text) => void process.stderr.write(text),
});
