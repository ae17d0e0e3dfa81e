/** A JSON reply as readable lines, which lose nothing but white space: numbers keep their exact digits. */
import type { Reply } from './client.ts';

export type Answer = readonly string[];

/** A request, with InfluxDB's answer and Tidemark's. */
export interface Disagreement {
  readonly text: string;
  readonly expected: Answer;
  readonly actual: Answer;
}

/** What two answers may differ in and still agree. */
export const LENIENCIES = {
  rounding: 'floats agree to 9 digits, in a query that sums floats or calls the maths library',
  ties: 'rows with the same time are in another order, in a query that merges series with equal times',
} as const;

export type Leniency = keyof typeof LENIENCIES;

const TOLERANCE = 1e-9;
const ROW_INDENT = '    ';
/** A string, or a number. */
const TOKEN = /"(?:[^"\\]|\\.)*"|-?\d[\d.e+-]*/g;
const NUMBER_MARK = '\u0001';

type Json = null | boolean | string | readonly Json[] | { readonly [key: string]: Json | undefined };
type JsonObject = { readonly [key: string]: Json | undefined };

export function answerOf({ status, body }: Pick<Reply, 'status' | 'body'>): Answer {
  const documents = body.toString().split('\n').filter(Boolean);
  return [...(status === 200 ? [] : [`status ${status}`]), ...documents.flatMap(renderDocument)];
}

function renderDocument(text: string): string[] {
  let document: JsonObject;
  try {
    document = JSON.parse(text.replace(TOKEN, (token) => (token.startsWith('"') ? token : `"\\u0001${token}"`)));
  } catch {
    return [`not JSON: ${text}`];
  }
  const { results, ...rest } = document;
  const others = renderMembers(rest);
  return [...objectsIn(results).flatMap(renderResult), ...(others.length > 0 ? [others.join(' ')] : [])];
}

function renderResult({ statement_id: id, series, ...rest }: JsonObject): string[] {
  return [['statement', render(id), ...renderMembers(rest)].join(' '), ...objectsIn(series).flatMap(renderSeries)];
}

function renderSeries({ values, ...rest }: JsonObject): string[] {
  const rows = Array.isArray(values) ? values.map((row) => ROW_INDENT + render(row).slice(1, -1)) : [];
  return [`  ${renderMembers(rest).join(' ')}`, ...rows];
}

function objectsIn(list: Json | undefined): readonly JsonObject[] {
  return Array.isArray(list) ? list : [];
}

function renderMembers(members: JsonObject): string[] {
  return Object.entries(members).map(([key, value]) => `${key} ${render(value)}`);
}

function render(value: Json | undefined): string {
  if (typeof value === 'string' && value.startsWith(NUMBER_MARK)) return value.slice(1);
  if (Array.isArray(value)) return `[${value.map(render).join(', ')}]`;
  return JSON.stringify(value);
}

/** The least of `allowed` under which the answers agree, or undefined if they do not. */
export function agreement(expected: Answer, actual: Answer, allowed: readonly Leniency[]): Leniency[] | undefined {
  const attempts = [[], ...allowed.map((leniency) => [leniency]), [...allowed]];
  return attempts.find((attempt) => firstDifference(expected, actual, attempt) === undefined);
}

/** The index of the first line that differs. */
export function firstDifference(expected: Answer, actual: Answer, allowed: readonly Leniency[]): number | undefined {
  const [left, right] = allowed.includes('ties') ? [sortTies(expected), sortTies(actual)] : [expected, actual];
  const isSame = (a: string, b: string): boolean => a === b || (allowed.includes('rounding') && isClose(a, b));
  const index = left.findIndex((line, at) => at >= right.length || !isSame(line, right[at]));
  if (index >= 0) return index;
  return left.length === right.length ? undefined : left.length;
}

function sortTies(answer: Answer): Answer {
  const runs: string[][] = [];
  const timeOf = (line: string): string | undefined => (line.startsWith(ROW_INDENT) ? line.split(',')[0] : undefined);
  for (const line of answer) {
    const run = runs.at(-1);
    if (run !== undefined && timeOf(line) !== undefined && timeOf(line) === timeOf(run[0])) run.push(line);
    else runs.push([line]);
  }
  return runs.flatMap((run) => run.sort());
}

/** For rows only, and never for their first column, which is the time. */
function isClose(a: string, b: string): boolean {
  const blank = (line: string): string => line.replace(TOKEN, (token) => (token.startsWith('"') ? token : '0'));
  if (!a.startsWith(ROW_INDENT) || blank(a) !== blank(b)) return false;
  const others = b.match(TOKEN) ?? [];
  return (a.match(TOKEN) ?? []).every((token, index) => {
    const [x, y] = [Number(token), Number(others[index])];
    return token === others[index] || (index > 0 && Math.abs(x - y) <= TOLERANCE * Math.max(1, Math.abs(x)));
  });
}
