/**
 * The kinds of setting. Each takes its TOML form or the text of an environment variable, and has a default.
 * A field's `meta().unit` says how to print its value again.
 */
import { z } from 'zod';
import { MILLISECOND, parseDuration } from '../time/duration.ts';

export type SettingsShape = Readonly<Record<string, z.ZodType>>;

export type SettingsOf<Shape extends SettingsShape> = { readonly [Key in keyof Shape]: z.output<Shape[Key]> };

export function defaultsOf<Shape extends SettingsShape>(shape: Shape): SettingsOf<Shape> {
  return z.object(shape).parse({}) as SettingsOf<Shape>;
}

/** In milliseconds. */
export function duration(fallback: string): z.ZodType<number> {
  return field('a duration such as "10s"', fallback, (input) => {
    const ns = parseDuration(String(input));
    return ns === undefined ? undefined : Number(ns) / Number(MILLISECOND);
  }).meta({ unit: 'duration' });
}

/** In bytes. The suffixes k, m and g are powers of 1024. */
export function size(fallback: string | number): z.ZodType<number> {
  return field('a number of bytes or a size such as "25m"', fallback, (input) => {
    const match = /^(\d+)([kmg]?)$/.exec(String(input).toLowerCase());
    return match === null ? undefined : safe(Number(match[1]) * 1024 ** ['', 'k', 'm', 'g'].indexOf(match[2]));
  }).meta({ unit: 'size' });
}

export function count(fallback: number, least = 0): z.ZodType<number> {
  return field(`a whole number of at least ${least}`, fallback, (input) =>
    /^\d+$/.test(String(input)) && Number(input) >= least ? safe(Number(input)) : undefined,
  );
}

export function fraction(fallback: number): z.ZodType<number> {
  return field('a number from 0 to 1', fallback, (input) =>
    /^\d*\.?\d+$/.test(String(input)) && Number(input) <= 1 ? Number(input) : undefined,
  );
}

export function flag(fallback: boolean): z.ZodType<boolean> {
  return field('true or false', fallback, (input) =>
    /^(true|false)$/i.test(String(input)) ? /^true$/i.test(String(input)) : undefined,
  );
}

export function text(fallback: string): z.ZodType<string> {
  return field('text in quotes', fallback, (input) => (typeof input === 'string' ? input : undefined));
}

/** What a listing of settings shows in place of a secret. */
export const MASK = '***';

/** Text that no error repeats and no listing of settings shows. Empty by default. */
export function secret(): z.ZodType<string> {
  // Otherwise a saved listing would run with a secret that everybody knows.
  const masked = `"${MASK}" only stands for a secret that was hidden: put the real one here`;
  return z
    .string('expected text in quotes')
    .refine((value) => value !== MASK, masked)
    .default('')
    .meta({ secret: true });
}

export function isSecret(setting: z.ZodType): boolean {
  return setting.meta()?.secret === true;
}

/** A list of texts; in a variable, one text with `;` between the items. `faultOf` says what is wrong with an item. */
export function texts(faultOf: (item: string) => string | undefined): z.ZodType<readonly string[]> {
  const expected = 'expected a list of texts in quotes';
  const item = z.string(expected).superRefine((value, context) => {
    const message = faultOf(value);
    if (message !== undefined) context.addIssue({ code: 'custom', message });
  });
  const split = (input: unknown): unknown =>
    typeof input === 'string' ? input.split(';').map((part) => part.trim()) : input;
  return z.preprocess(split, z.array(item, expected)).default([]);
}

export function choice<const Choice extends string>(choices: readonly Choice[], fallback: Choice): z.ZodType<Choice> {
  return field(`one of ${choices.join(', ')}`, fallback, (input) => choices.find((choice) => choice === input));
}

type Scalar = string | number | boolean;

function field<T>(expected: string, fallback: Scalar, read: (input: Scalar) => T | undefined): z.ZodType<T> {
  return z
    .unknown()
    .default(fallback)
    .transform((input, context) => {
      const value = isScalar(input) ? read(input) : undefined;
      if (value !== undefined) return value;
      context.addIssue({ code: 'custom', message: `expected ${expected}, found ${JSON.stringify(input)}` });
      return z.NEVER;
    });
}

function isScalar(input: unknown): input is Scalar {
  return typeof input === 'string' || typeof input === 'number' || typeof input === 'boolean';
}

function safe(value: number): number | undefined {
  return Number.isSafeInteger(value) ? value : undefined;
}
