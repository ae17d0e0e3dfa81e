/** Generated text that remembers how it was built, so that it can be classified and shrunk. */
export type Phrase = string | Compound;

interface Compound {
  readonly parts: readonly Phrase[];
  /** What this piece exercises. Runs filter and group by features, and comparisons take their leniency from them. */
  readonly feature?: string;
  /** What may stand in its place when shrinking. */
  readonly simpler?: readonly Phrase[];
}

/** A template tag. */
export function phrase(texts: TemplateStringsArray, ...inserts: readonly (Phrase | number)[]): Phrase {
  const inserted = inserts.map((insert) => (typeof insert === 'number' ? String(insert) : insert));
  return { parts: texts.flatMap((text, index) => (index < inserted.length ? [text, inserted[index]] : [text])) };
}

export function feature(name: string, content: Phrase, ...simpler: readonly Phrase[]): Phrase {
  return { parts: [content], feature: name, simpler };
}

/** A feature that shrinking may leave out. */
export function optional(name: string, content: Phrase): Phrase {
  return feature(name, content, '');
}

/** Shrinks by losing items, down to one. */
export function list(items: readonly Phrase[], separator = ', '): Phrase {
  const without = (index: number): Phrase => list(items.toSpliced(index, 1), separator);
  return {
    parts: items.flatMap((item, index) => (index === 0 ? [item] : [separator, item])),
    simpler: items.length > 1 ? items.map((_, index) => without(index)) : [],
  };
}

export function textOf(content: Phrase): string {
  return typeof content === 'string' ? content : content.parts.map(textOf).join('');
}

export function featuresOf(content: Phrase, found = new Set<string>()): Set<string> {
  if (typeof content === 'string') return found;
  if (content.feature !== undefined) found.add(content.feature);
  for (const part of content.parts) featuresOf(part, found);
  return found;
}

/** Every phrase that is one step simpler, the largest steps first. */
export function* simplifications(content: Phrase): Generator<Phrase> {
  if (typeof content === 'string') return;
  yield* content.simpler ?? [];
  for (const [index, part] of content.parts.entries()) {
    for (const simpler of simplifications(part)) yield { ...content, parts: content.parts.with(index, simpler) };
  }
}
