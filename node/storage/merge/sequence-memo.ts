interface Entry<Key, Value> {
  readonly keys: readonly Key[];
  readonly value: Value;
}

/**
 * Remembers a value for each sequence of objects, compared by identity. It is how fields that share their rows on the
 * way into a merge still share them on the way out. Nearly every memo holds one entry, which needs no map.
 */
export class SequenceMemo<Key, Value> {
  private first: Entry<Key, Value> | undefined;
  private others: Map<Key, Entry<Key, Value>[]> | undefined;

  get(keys: readonly Key[], make: () => Value): Value {
    if (this.first === undefined) this.first = { keys, value: make() };
    if (isSame(this.first.keys, keys)) return this.first.value;
    this.others ??= new Map();
    const entries = this.others.get(keys[0]) ?? [];
    const known = entries.find((entry) => isSame(entry.keys, keys));
    if (known !== undefined) return known.value;
    const value = make();
    entries.push({ keys, value });
    this.others.set(keys[0], entries);
    return value;
  }
}

function isSame<Key>(a: readonly Key[], b: readonly Key[]): boolean {
  if (a.length !== b.length) return false;
  for (let i = 0; i < a.length; i++) if (a[i] !== b[i]) return false;
  return true;
}
