type Parameters = Readonly<Record<string, string>>;

export interface Answer {
  readonly status: number;
  readonly text: string;
}

export interface AnswerSeries {
  readonly name?: string;
  readonly tags?: Readonly<Record<string, string>>;
  readonly columns: readonly string[];
  readonly values?: unknown[][];
}

/** The InfluxDB API of one server. */
export class Client {
  constructor(readonly url: string) {}

  async request(path: string, parameters: Parameters = {}, init?: RequestInit): Promise<Answer> {
    const response = await fetch(`${this.url}${path}?${new URLSearchParams(parameters)}`, init);
    return { status: response.status, text: await response.text() };
  }

  /** Throws unless the answer is 204. */
  async write(db: string, lines: string, parameters: Parameters = {}): Promise<void> {
    const { status, text } = await this.request('/write', { db, ...parameters }, { method: 'POST', body: lines });
    if (status !== 204) throw new Error(`write to ${this.url} failed with ${status}: ${text}`);
  }

  /** The answer as sent, in which 64-bit numbers are exact. Throws if any statement failed. */
  async queryText(q: string, db = '', parameters: Parameters = {}): Promise<string> {
    const body = new URLSearchParams({ q });
    const { status, text } = await this.request('/query', { db, ...parameters }, { method: 'POST', body });
    const isFailure = status !== 200 || JSON.parse(text).results.some((result: object) => 'error' in result);
    if (isFailure) throw new Error(`${q} on ${this.url} failed with ${status}: ${text}`);
    return text;
  }

  /** The series of the last statement. */
  async query(q: string, db = '', parameters: Parameters = {}): Promise<AnswerSeries[]> {
    return JSON.parse(await this.queryText(q, db, parameters)).results.at(-1).series ?? [];
  }

  /** The rows of all those series, with times in nanoseconds. */
  async rows(q: string, db = ''): Promise<unknown[][]> {
    return (await this.query(q, db, { epoch: 'ns' })).flatMap((series) => series.values ?? []);
  }
}
