import { parseQuery } from '../../node/influxql/parser.ts';
import type { Statement } from '../../node/influxql/statements.ts';
import { messageOf } from '../../shared/errors.ts';
import { StartupError } from '../../shared/startup-error.ts';
import { Batch, type Rejection } from './batch.ts';
import { readCsv } from './csv/csv.ts';
import { Destination } from './destination.ts';
import { type Chunks, type Input, peek, spool } from './input.ts';
import type { Job } from './job.ts';
import { LineReader, type StatementLine } from './line-reader.ts';
import { Relay } from './relay.ts';
import { textOf } from './text.ts';

const SAMPLE_BYTES = 64 << 10;
const SHOWN_POINTS = 5;
/** A key, a space and the start of a field, or a comment that only an export has. */
const LINE_PROTOCOL =
  /^[ \t]*(?:\\.|[^\\\s,#])(?:\\.|[^\\\s,])*(?:,(?:\\.|[^\\\s,=])+=(?:\\.|[^\\\s,])+)* +(?:\\.|[^\\\s,=])+=\S|^# (DDL|DML|CONTEXT-)/m;

/** Returns whether all went in, besides the lines that the job's state counts as rejected. */
export async function importFiles(inputs: readonly Input[], job: Job): Promise<boolean> {
  const { state } = job.checkpoint;
  let isWhole = true;
  for (const input of inputs.slice(state.file)) {
    job.progress.begin(input.name);
    try {
      isWhole = (await new FileImport(input, job).run()) && isWhole;
    } catch (error) {
      throw error instanceof StartupError ? error : new Error(`${input.name}: ${messageOf(error)}`, { cause: error });
    }
    state.file++;
    state.line = 0;
    await job.checkpoint.saveIfDue();
  }
  return isWhole;
}

class FileImport {
  private readonly destination: Destination;
  private readonly doneLines: number;
  private readonly noticed = new Set<string>();
  /** Created after the points, so that none runs over half of them. */
  private readonly continuousQueries: { text: string; database: string }[] = [];
  private shownPoints = 0;

  constructor(
    private readonly input: Input,
    private readonly job: Job,
  ) {
    this.destination = new Destination(job.flags);
    this.doneLines = job.checkpoint.state.line;
  }

  async run(): Promise<boolean> {
    const relay = new Relay();
    try {
      for await (const item of this.items()) {
        await relay.start(() => (item instanceof Batch ? this.store(item) : this.define(item)));
      }
    } finally {
      await relay.finish();
    }
    let isWhole = true;
    for (const { text, database } of this.continuousQueries) {
      if ((await this.job.target?.definitions.createContinuousQuery(text, database)) === false) isWhole = false;
    }
    return isWhole;
  }

  private async *items(): AsyncGenerator<Batch | StatementLine> {
    const { input, job, destination, doneLines } = this;
    const { head, all } = await peek(this.text(), SAMPLE_BYTES);
    if ((job.flags.format ?? formatOf(input.name, head)) === 'line') {
      const { precision } = job.flags;
      const { startTime } = job.checkpoint.state;
      const onUntimed = (): void => this.notice('lines without a timestamp all get the time at which the import began');
      yield* new LineReader({ destination, doneLines, precision, startTime, onUntimed, check: job.check }).read(all);
      return;
    }
    const copy = input.file === undefined ? await spool(all) : undefined;
    const readings = copy === undefined ? [all] : [];
    const read = (): Chunks => copy?.read() ?? readings.pop() ?? this.text();
    try {
      yield* readCsv({ name: input.name, head, read, place: destination.place(), doneLines }, job);
    } finally {
      await copy?.close();
    }
  }

  private text(): Chunks {
    const onGuess = (): void =>
      this.notice('it is not UTF-8, and is read as Windows-1252; --encoding names another code page');
    return textOf(this.input.bytes(), this.job.flags.encoding, onGuess);
  }

  private async store(batch: Batch): Promise<void> {
    const { target, checkpoint, progress } = this.job;
    const { lastLine } = batch;
    const count = batch.numbers.length + batch.rejections.length;
    const rejections = target === undefined ? this.rehearse(batch) : await target.sender.send(batch);
    const stored = count - this.report(rejections);
    checkpoint.state.stored += stored;
    checkpoint.state.line = lastLine;
    await checkpoint.saveIfDue();
    progress.share = this.input.share;
    progress.advance(stored);
  }

  private rehearse(batch: Batch): Rejection[] {
    const sifted = this.job.check.sift(batch);
    for (let index = 0; index < sifted.numbers.length && this.shownPoints < SHOWN_POINTS; index++) {
      this.shownPoints++;
      this.job.print(
        sifted
          .body(index, index + 1)
          .toString()
          .trimEnd(),
      );
    }
    return sifted.rejections.sort((a, b) => a.line - b.line);
  }

  private async define({ line, text }: StatementLine): Promise<void> {
    const reject = (reason: string): void => void (line > this.doneLines && this.report([{ line, count: 1, reason }]));
    let statements: Statement[];
    try {
      statements = parseQuery(text);
    } catch (error) {
      return reject(messageOf(error));
    }
    if (statements.length > 1 && statements.some(({ kind }) => kind === 'createContinuousQuery')) {
      return reject('a continuous query needs a line of its own');
    }
    for (const statement of statements) {
      const fault = await this.apply(statement, text);
      if (fault !== undefined) return reject(fault);
    }
    if (this.job.target === undefined) this.job.print(text);
  }

  /** Returns why a statement is not run. A file of data gets no say over anything else. */
  private async apply(statement: Statement, text: string): Promise<string | undefined> {
    const definitions = this.job.target?.definitions;
    if (statement.kind === 'createDatabase') {
      const { policy } = statement;
      const database = this.destination.databaseFor(statement.name);
      if (policy === undefined) await definitions?.ensurePlace({ database, policy: '' });
      else {
        // influx_inspect writes a bare `WITH NAME` for each policy of a database, the default or not.
        const isDefault = policy.durationNs !== undefined;
        await definitions?.ensurePolicy(database, { ...policy, name: policy.name || 'autogen' }, isDefault);
      }
    } else if (statement.kind === 'createPolicy') {
      const { name, options, makeDefault } = statement;
      await definitions?.ensurePolicy(
        this.destination.databaseFor(statement.database),
        { ...options, name },
        makeDefault,
      );
    } else if (statement.kind === 'createContinuousQuery') {
      const { name, database } = statement;
      if (this.destination.databaseFor(database) === database) this.continuousQueries.push({ text, database });
      else this.notice(`the continuous query "${name}" is left out, since it reads and writes "${database}"`);
    } else return 'an import runs only CREATE DATABASE, CREATE RETENTION POLICY and CREATE CONTINUOUS QUERY';
    return undefined;
  }

  /** Returns how many lines they are. */
  private report(rejections: readonly Rejection[]): number {
    let total = 0;
    for (const { line, lastLine = line, count, reason } of rejections) {
      const where = lastLine === line ? `${line}` : `${line}-${lastLine}: ${count} lines, the first because of`;
      this.job.progress.notify(`${this.input.name}:${where}: ${reason}`);
      total += count;
    }
    this.job.checkpoint.state.rejected += total;
    return total;
  }

  private notice(text: string): void {
    if (!this.noticed.has(text)) this.job.progress.notify(`${this.input.name}: ${text}`);
    this.noticed.add(text);
  }
}

function formatOf(name: string, head: Buffer): 'line' | 'csv' {
  if (/\.(csv|tsv)(\.gz)?$/i.test(name)) return 'csv';
  const sample = head.toString('latin1', 0, SAMPLE_BYTES);
  const isLineProtocol = /\.(lp|line)(\.gz)?$/i.test(name) || LINE_PROTOCOL.test(sample);
  return isLineProtocol || !/^[^#\n][^\n]*[,;\t|]/m.test(sample) ? 'line' : 'csv';
}
