/** What a `*.bench.ts` file exports as `benchmark`. */
export interface Benchmark {
  /** Selects it on the command line. */
  readonly name: string;
  readonly about: string;
  /** Whether a bare `npm run bench` includes it. */
  readonly byDefault: boolean;
  run(context: BenchContext): Promise<void>;
}

/** Where servers keep their files, and how they are stopped. */
export type Workspace = Pick<BenchContext, 'directory' | 'defer'>;

export interface BenchContext {
  /** The share of the full amount of data to use. Targets are judged only at 1. */
  readonly scale: number;
  /** A new empty directory, removed after the benchmark. */
  directory(): string;
  /** Runs `action` after the benchmark, also when it fails. */
  defer(action: () => Promise<void>): void;
  /** Prints rows as aligned columns; the first is the header. */
  table(rows: readonly (readonly string[])[]): void;
  /** Prints a measured figure beside its target. A miss makes the run exit with 1. */
  target(what: string, measured: number, bound: 'at least' | 'at most', limit: number): void;
}
