import { relative } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { Processes } from '../support/processes.ts';
import { agreement } from './harness/answer.ts';
import { CASES_DIRECTORY, listCaseFiles, readSteps, runSteps } from './harness/case-file.ts';
import { startTarget, type Target } from './harness/servers.ts';

const processes = new Processes();
let target: Target;

beforeAll(async () => {
  target = await startTarget(processes, 'serve');
});
afterAll(() => processes.dispose());

for (const path of listCaseFiles()) {
  const name = relative(CASES_DIRECTORY, path);
  test(`gives the answers recorded in ${name}`, async () => {
    const steps = readSteps(path);
    const answers = await runSteps(target.urls, steps);
    for (const [index, { answer, leniencies, lineNumber, text }] of steps.entries()) {
      if (agreement(answer, answers[index], leniencies) !== undefined) continue;
      expect.soft(answers[index].join('\n'), `${name}:${lineNumber}: ${text[0]}`).toBe(answer.join('\n'));
    }
  });
}
