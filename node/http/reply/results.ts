import type { Message, QueryEvent, SeriesHeader } from '../../query/result.ts';
import type { ReplyBuffer } from './buffer.ts';
import { ColumnView, type ReplyFormat } from './format.ts';

type Begin = Extract<QueryEvent, { kind: 'begin' }>;
type Rows = Extract<QueryEvent, { kind: 'rows' }>;

/** How much of a reply is held before it is sent. A statement that fails within this much leaves no rows behind. */
const FLUSH_BYTES = 256 * 1024;

/** Turns a query's events into a reply, holding a bounded part of it at a time. */
export abstract class ResultWriter {
  /** The first statement error, for the reply's headers. */
  firstError: string | undefined;
  /** Set once no more events are wanted. */
  protected isFull = false;
  protected statement: Begin = { kind: 'begin', statementId: -1 };
  protected header: SeriesHeader | undefined;
  /** Of the open result and its open series. */
  protected seriesCount = 0;
  protected rowCount = 0;
  private messages: Message[] = [];

  /** `flush` empties `out`, and resolves once the client can take more. */
  constructor(
    protected readonly out: ReplyBuffer,
    protected readonly format: ReplyFormat,
    private readonly flush: () => Promise<void>,
  ) {}

  /** Leaves the last bytes in `out`. */
  async write(events: AsyncIterable<QueryEvent>): Promise<void> {
    for await (const event of events) {
      if (event.kind === 'begin') this.begin(event);
      else if (event.kind === 'series') this.series(event.header);
      else if (event.kind === 'message') this.messages.push(event.message);
      else if (event.kind === 'rows') await this.rows(event);
      else if (event.error === undefined) this.end();
      else {
        this.firstError ??= event.error;
        this.fail(event.error);
      }
      if (this.isFull) break;
      if (this.out.length >= FLUSH_BYTES || this.isWorthSending(event)) await this.flush();
    }
    this.finish();
  }

  protected abstract begin(statement: Begin): void;
  protected abstract series(header: SeriesHeader): void;
  /** Called before each row. False stops the query. */
  protected abstract admitRow(): boolean;
  protected abstract end(): void;
  protected abstract fail(error: string): void;
  protected abstract finish(): void;
  /** Whether to send what there is after `event`, however little. */
  protected abstract isWorthSending(event: QueryEvent): boolean;

  protected openSeries(header: SeriesHeader): void {
    this.format.beginSeries(header, this.seriesCount++);
    this.header = header;
    this.rowCount = 0;
  }

  protected closeSeries(partial: boolean): void {
    if (this.header !== undefined) this.format.endSeries(this.rowCount, partial);
    this.header = undefined;
  }

  protected closeResult(partial: boolean, error?: string): void {
    this.format.endResult({ seriesCount: this.seriesCount, messages: this.messages, partial, error });
    this.forgetResult();
  }

  protected forgetResult(): void {
    this.header = undefined;
    this.seriesCount = 0;
    this.messages = [];
  }

  private async rows({ columns, count }: Rows): Promise<void> {
    const views = columns.map((column) => new ColumnView(column));
    for (let row = this.fill(views, 0, count); row < count && !this.isFull; row = this.fill(views, row, count)) {
      await this.flush();
    }
  }

  /** Writes rows from `from` until they run out or the buffer is full, and returns the next one. */
  private fill(columns: readonly ColumnView[], from: number, count: number): number {
    let row = from;
    while (row < count && this.out.length < FLUSH_BYTES && this.admitRow()) {
      this.format.row(columns, row++, this.rowCount++);
    }
    return row;
  }
}

/** One document with every statement's result, cut short after `maxRows` rows. */
export class WholeWriter extends ResultWriter {
  private resultCount = 0;
  private rowsLeft: number;
  /** Where the current statement's results start. */
  private mark = { position: 0, resultCount: 0 };

  constructor(out: ReplyBuffer, format: ReplyFormat, flush: () => Promise<void>, maxRows: number) {
    super(out, format, flush);
    this.rowsLeft = maxRows > 0 ? maxRows : Number.POSITIVE_INFINITY;
    format.beginDocument();
  }

  protected begin(statement: Begin): void {
    if (statement.statementId !== this.statement.statementId) {
      this.mark = { position: this.out.position, resultCount: this.resultCount };
    }
    this.statement = statement;
    this.format.beginResult(statement.statementId, this.resultCount++);
  }

  protected series(header: SeriesHeader): void {
    if (this.rowsLeft === 0) {
      // InfluxDB stops here without a sign; `partial` tells the client that series are missing.
      this.truncate();
      return;
    }
    this.closeSeries(false);
    this.openSeries(header);
  }

  protected admitRow(): boolean {
    if (this.rowsLeft === 0) this.truncate();
    else this.rowsLeft--;
    return !this.isFull;
  }

  protected end(): void {
    this.closeSeries(false);
    this.closeResult(false);
    this.isFull = this.rowsLeft === 0;
  }

  protected fail(error: string): void {
    if (this.out.rewind(this.mark.position)) {
      this.forgetResult();
      this.resultCount = this.mark.resultCount;
      this.format.failure(this.statement.statementId, error, this.resultCount++);
    } else {
      this.closeSeries(true);
      this.closeResult(false, error);
    }
  }

  protected finish(): void {
    this.format.endDocument(this.resultCount);
  }

  protected isWorthSending(): boolean {
    return false;
  }

  private truncate(): void {
    this.closeSeries(true);
    this.closeResult(false);
    this.isFull = true;
  }
}

/** A document for each series and each `chunkRows` rows of it. `partial` marks a series or result that goes on. */
export class ChunkedWriter extends ResultWriter {
  private isOpen = false;

  constructor(
    out: ReplyBuffer,
    format: ReplyFormat,
    flush: () => Promise<void>,
    private readonly chunkRows: number,
  ) {
    super(out, format, flush);
  }

  protected begin(statement: Begin): void {
    this.statement = statement;
  }

  protected series(header: SeriesHeader): void {
    const { chunking } = this.statement;
    if (chunking === 'none') this.closeSeries(false);
    else this.closeChunk(false, chunking === undefined);
    this.openChunk();
    this.openSeries(header);
  }

  protected admitRow(): boolean {
    const header = this.header;
    if (this.rowCount === this.chunkRows && this.statement.chunking === undefined && header !== undefined) {
      this.closeChunk(true, true);
      this.openChunk();
      this.openSeries(header);
    }
    return true;
  }

  protected end(): void {
    this.openChunk();
    this.closeChunk(false, false);
  }

  protected fail(error: string): void {
    this.closeChunk(true, true);
    this.forgetResult();
    this.format.beginDocument();
    this.format.failure(this.statement.statementId, error, 0);
    this.format.endDocument(1);
  }

  protected finish(): void {}

  /** The next statement may take long. */
  protected isWorthSending(event: QueryEvent): boolean {
    return event.kind === 'begin' && this.out.length > 0;
  }

  private openChunk(): void {
    if (this.isOpen) return;
    this.isOpen = true;
    this.format.beginDocument();
    this.format.beginResult(this.statement.statementId, 0);
  }

  private closeChunk(seriesGoesOn: boolean, resultGoesOn: boolean): void {
    if (!this.isOpen) return;
    this.isOpen = false;
    this.closeSeries(seriesGoesOn);
    this.closeResult(resultGoesOn);
    this.format.endDocument(1);
  }
}
