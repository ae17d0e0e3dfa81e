/** A `number` is a float. A `bigint` is an integer, or a time in nanoseconds since 1970. */
export type Value = number | bigint | string | boolean | null | readonly string[];

/** A series of a query's result, or in a stream a piece of one. */
export interface Series {
  /** Which of the query's statements gave it, from 0. */
  readonly statement: number;
  readonly name: string;
  /** Those of GROUP BY. */
  readonly tags: Readonly<Record<string, string>>;
  readonly columns: readonly string[];
  readonly values: Value[][];
  /** Whether the next piece has more of its rows. */
  readonly isPartial: boolean;
}

/** The tags of a row's series and its columns, by name. A column hides a tag of the same name. */
export type Row = Readonly<Record<string, Value>>;
