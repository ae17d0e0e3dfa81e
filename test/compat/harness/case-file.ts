/** Files of requests and InfluxDB's answers. `test/compat/README.md` describes them. */
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { PACKAGE_ROOT } from '../../../cli/package.ts';
import { type Answer, answerOf, LENIENCIES, type Leniency } from './answer.ts';
import { call, mustSucceed, type Parameters, queryCall, writeCall } from './client.ts';

export const CASES_DIRECTORY = join(PACKAGE_ROOT, 'test/compat/cases');

const REQUEST = /^(query|write)(?:\[([a-z,]+)\])?(?:\?(\S+))?(?: (.*))?$/;
const ANSWER_INDENT = '  ';

export interface Step {
  /** The lines of the file that lead up to the answer, comments included. */
  readonly source: string[];
  readonly lineNumber: number;
  readonly kind: 'query' | 'write';
  readonly parameters: Parameters;
  readonly text: string[];
  readonly leniencies: readonly Leniency[];
  /** Tidemark differs on purpose, so the recorder leaves the answer alone. */
  readonly isOurs: boolean;
  readonly answer: string[];
}

export function listCaseFiles(): string[] {
  const names = readdirSync(CASES_DIRECTORY, { recursive: true, encoding: 'utf8' });
  return names
    .filter((name) => name.endsWith('.txt'))
    .sort()
    .map((name) => join(CASES_DIRECTORY, name));
}

export function readSteps(path: string): Step[] {
  const steps: Step[] = [];
  let comments: string[] = [];
  for (const [index, line] of readFileSync(path, 'utf8').trimEnd().split('\n').entries()) {
    const last = steps.at(-1);
    if (line === '' || line.startsWith('#')) comments.push(line);
    else if (line.startsWith(ANSWER_INDENT) && last !== undefined) last.answer.push(line.slice(ANSWER_INDENT.length));
    else if (line.startsWith('|') && last !== undefined) {
      last.source.push(line);
      last.text.push(line.slice(2));
    } else {
      steps.push(parseRequest(line, comments, path, index + 1));
      comments = [];
    }
  }
  return steps;
}

function parseRequest(line: string, comments: readonly string[], path: string, lineNumber: number): Step {
  const match = REQUEST.exec(line);
  const marks = match?.[2]?.split(',') ?? [];
  if (match === null || !marks.every((mark) => mark === 'ours' || mark in LENIENCIES)) {
    throw new Error(`${path}:${lineNumber}: expected a request, found ${JSON.stringify(line)}`);
  }
  return {
    source: [...comments, line],
    lineNumber,
    kind: match[1] === 'query' ? 'query' : 'write',
    parameters: Object.fromEntries(new URLSearchParams(match[3])),
    text: match[4] === undefined ? [] : [match[4]],
    leniencies: marks.filter((mark): mark is Leniency => mark in LENIENCIES),
    isOurs: marks.includes('ours'),
    answer: [],
  };
}

/** Runs the steps in a new database called `db`, spread over `urls`, and returns their answers. */
export async function runSteps(urls: readonly string[], steps: readonly Step[]): Promise<Answer[]> {
  await mustSucceed(urls[0], queryCall('CREATE DATABASE db'));
  const answers: Answer[] = [];
  for (const [index, { kind, text, parameters }] of steps.entries()) {
    const request = (kind === 'query' ? queryCall : writeCall)(text.join('\n'), { db: 'db', ...parameters });
    const reply = await call(urls[index % urls.length], request);
    answers.push(reply.status === 204 ? [] : answerOf(reply));
  }
  await dropEverything(urls[0]);
  return answers;
}

async function dropEverything(url: string): Promise<void> {
  for (const [shown, dropped] of [
    ['DATABASES', 'DATABASE'],
    ['USERS', 'USER'],
  ]) {
    const { body } = await mustSucceed(url, queryCall(`SHOW ${shown}`));
    const rows: string[][] = JSON.parse(body.toString()).results[0].series[0].values ?? [];
    for (const [name] of rows) await mustSucceed(url, queryCall(`DROP ${dropped} ${JSON.stringify(name)}`));
  }
}

/** Rewrites the file's answers with the oracle's. Returns a line for the user. */
export async function record(oracleUrl: string, path: string): Promise<string> {
  const steps = readSteps(path);
  const answers = await runSteps([oracleUrl], steps);
  const lines = steps.flatMap((step, index) => [
    ...step.source,
    ...(step.isOurs ? step.answer : answers[index]).map((line) => ANSWER_INDENT + line),
  ]);
  writeFileSync(path, `${lines.join('\n')}\n`);
  return `${basename(path)}: ${steps.length} requests`;
}
