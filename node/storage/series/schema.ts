import { compareText } from '../../../shared/series/text.ts';
import { FIELD_TYPES, type Field } from '../../../shared/values.ts';
import type { FieldName } from '../file/footer.ts';
import type { StoredField } from '../merge/source.ts';

/** A shard's fields. One is live while it has a visible value; a dead one keeps its id, and constrains no write. */
export class Schema {
  /** By id. */
  readonly fields: StoredField[] = [];
  private readonly live = new Set<StoredField>();
  /** By measurement, then by name: one field for each type. */
  private readonly byName = new Map<string, Map<string, StoredField[]>>();
  /** What `liveFields` last gave for each measurement. Every query asks twice. */
  private readonly listings = new Map<string, readonly StoredField[]>();

  /** A field that is new starts dead. */
  resolve(measurement: string, { name, type }: Field): StoredField {
    const known = this.find(measurement, { name, type });
    if (known !== undefined) return known;
    const field = { id: this.fields.length, measurement, name, type };
    const names = this.byName.get(measurement) ?? new Map<string, StoredField[]>();
    this.byName.set(measurement, names.set(name, [...(names.get(name) ?? []), field]));
    this.fields.push(field);
    return field;
  }

  readonly resolveStored = (name: FieldName): StoredField => this.resolve(name.measurement, name);

  find(measurement: string, { name, type }: Field): StoredField | undefined {
    for (const field of this.named(measurement, name)) if (field.type === type) return field;
    return undefined;
  }

  isLive(field: StoredField): boolean {
    return this.live.has(field);
  }

  setLive(field: StoredField, isLive: boolean): void {
    if (isLive === this.live.has(field)) return;
    this.listings.delete(field.measurement);
    if (isLive) this.live.add(field);
    else this.live.delete(field);
  }

  /** The live fields of one name. */
  liveNamed(measurement: string, name: string): StoredField[] {
    return this.named(measurement, name).filter((field) => this.live.has(field));
  }

  /** Sorted by name, then by type. */
  liveFields(measurement: string): readonly StoredField[] {
    const names = this.byName.get(measurement);
    if (names === undefined) return [];
    const listing =
      this.listings.get(measurement) ??
      [...names.values()]
        .flat()
        .filter((field) => this.live.has(field))
        .sort((a, b) => compareText(a.name, b.name) || FIELD_TYPES.indexOf(a.type) - FIELD_TYPES.indexOf(b.type));
    this.listings.set(measurement, listing);
    return listing;
  }

  private named(measurement: string, name: string): readonly StoredField[] {
    return this.byName.get(measurement)?.get(name) ?? [];
  }
}
