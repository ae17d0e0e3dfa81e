/** What an `.iql` file says, once parsed. */
import type { Settings } from './settings.ts';

export interface Template {
  readonly kind: 'template';
  readonly type: 'int' | 'float' | 'str';
  readonly function: 'inc' | 'rand';
  readonly argument: number;
  /** 0 for unbounded. */
  readonly distinct: number;
}

/** Text is held without its escapes. */
export type Part =
  | { readonly kind: 'text'; readonly text: string }
  | { readonly kind: 'list'; readonly items: readonly string[] }
  | Template;

/** A name or a value. */
export type Pattern = readonly Part[];

export interface Pair {
  readonly key: Pattern;
  readonly value: Pattern;
}

export interface Field extends Pair {
  /** What line protocol needs around the value: nothing, an `i`, or quotes. */
  readonly spelling: 'bare' | 'integer' | 'string';
}

export interface Shape {
  readonly measurement: Pattern;
  readonly tags: readonly Pair[];
  readonly fields: readonly Field[];
  readonly count: number;
  readonly intervalNs: bigint;
}

interface Request {
  readonly line: number;
  /** As the `SET`s before it left them. */
  readonly settings: Settings;
}

export interface Insert extends Request, Shape {
  readonly kind: 'insert';
  readonly name: string;
  readonly isBackground: boolean;
}

export interface Query extends Request {
  readonly kind: 'query';
  readonly name: string;
  readonly isBackground: boolean;
  readonly text: string;
  readonly count: number;
  /** Whose points fill the placeholders, if there are any. */
  readonly source: Insert | undefined;
}

export interface Influxql extends Request {
  readonly kind: 'influxql';
  readonly text: string;
}

export type Task = Insert | Query | Influxql;

export type Statement = Task | { readonly kind: 'wait' };
