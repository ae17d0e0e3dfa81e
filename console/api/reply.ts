/** A number as the server printed it. A JavaScript number would round a 64-bit integer. */
export interface Numeral {
  readonly digits: string;
}

export type Cell = Numeral | string | boolean | null;

export interface Series {
  readonly name: string;
  readonly tags: readonly (readonly [key: string, value: string])[];
  readonly columns: readonly string[];
  readonly rows: Cell[][];
}

export interface StatementResult {
  readonly series: Series[];
  readonly warnings: string[];
  error?: string;
}

export interface Reply {
  readonly results: readonly StatementResult[];
  /** Rows were left out, to stay within `MAX_REPLY_CHARACTERS`. */
  readonly isCut: boolean;
}

interface SeriesChunk {
  readonly name?: string;
  readonly tags?: Readonly<Record<string, string>>;
  readonly columns?: readonly string[];
  readonly values?: readonly Cell[][];
  readonly partial?: boolean;
}

interface ResultChunk {
  readonly statement_id: Numeral;
  readonly series?: readonly SeriesChunk[];
  readonly messages?: readonly { readonly text: string }[];
  readonly error?: string;
}

/** What a tab holds with ease, as JSON. */
export const MAX_REPLY_CHARACTERS = 8 * 1024 * 1024;

const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g;

/** As `JSON.parse`, but every number becomes a `Numeral`. */
export function parseExactJson(text: string): unknown {
  return JSON.parse(text.replace(STRING_OR_NUMBER, (token) => (token[0] === '"' ? token : `{"digits":"${token}"}`)));
}

export function isNumeral(cell: Cell): cell is Numeral {
  return typeof cell === 'object' && cell !== null;
}

export function textOf(cell: Cell): string {
  return isNumeral(cell) ? cell.digits : String(cell ?? '');
}

/**
 * Joins the documents of a chunked reply. At the limit, `leave` hangs up, which stops the query, whereas `finish` reads
 * on and keeps only errors and warnings, so that every statement runs.
 */
export async function readReply(body: ReadableStream<Uint8Array>, atLimit: 'leave' | 'finish'): Promise<Reply> {
  const joiner = new ChunkJoiner();
  let characters = 0;
  let isCut = false;
  for await (const line of linesOf(body)) {
    isCut = characters > MAX_REPLY_CHARACTERS;
    if (isCut && atLimit === 'leave') break;
    characters += line.length;
    const { results = [] } = parseExactJson(line) as { results?: ResultChunk[] };
    for (const chunk of results) joiner.add(isCut ? { ...chunk, series: [] } : chunk);
  }
  return { results: joiner.results, isCut };
}

class ChunkJoiner {
  readonly results: StatementResult[] = [];
  private statementId = '';
  private unfinished: Series | undefined;

  add(chunk: ResultChunk): void {
    const result = this.resultFor(chunk.statement_id.digits);
    for (const { name = '', tags = {}, columns = [], values = [], partial } of chunk.series ?? []) {
      const series = this.unfinished ?? { name, tags: Object.entries(tags), columns, rows: [] };
      if (series !== this.unfinished) result.series.push(series);
      for (const row of values) series.rows.push(row);
      this.unfinished = partial ? series : undefined;
    }
    for (const { text } of chunk.messages ?? []) result.warnings.push(text);
    result.error = chunk.error;
  }

  /** A statement that is skipped after a failure comes under the id of the one that failed. */
  private resultFor(statementId: string): StatementResult {
    const last = this.results.at(-1);
    if (last !== undefined && last.error === undefined && statementId === this.statementId) return last;
    const result: StatementResult = { series: [], warnings: [] };
    this.results.push(result);
    this.statementId = statementId;
    this.unfinished = undefined;
    return result;
  }
}

async function* linesOf(body: ReadableStream<Uint8Array>): AsyncGenerator<string> {
  const reader = body.getReader();
  const decoder = new TextDecoder();
  let rest = '';
  try {
    for (let read = await reader.read(); !read.done; read = await reader.read()) {
      const [first, ...others] = decoder.decode(read.value, { stream: true }).split('\n');
      const lines = [rest + first, ...others];
      rest = lines.pop() ?? '';
      yield* lines;
    }
  } catch (cause) {
    throw new Error('the connection broke before the reply was complete', { cause });
  } finally {
    reader.cancel().catch(() => undefined);
  }
  if (rest !== '') throw new Error('the reply ends in the middle of a result');
}
