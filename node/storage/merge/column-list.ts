import type { SourceColumn, StoredField } from './source.ts';

interface Entry {
  readonly field: StoredField;
  readonly column: SourceColumn;
  next: Entry | undefined;
}

/**
 * A block's columns. Lookups come in the order of the fields, as a rule, so the one after the last hit is tried first.
 * The list is linked because many blocks are opened for one column, and growing arrays would cost more than reading it.
 */
export class ColumnList {
  private first: Entry | undefined;
  private last: Entry | undefined;
  private expected: Entry | undefined;

  fields(): readonly StoredField[] {
    const fields: StoredField[] = [];
    for (let entry = this.first; entry !== undefined; entry = entry.next) fields.push(entry.field);
    return fields;
  }

  column(field: StoredField): SourceColumn | undefined {
    let entry = this.expected?.field === field ? this.expected : this.first;
    while (entry !== undefined && entry.field !== field) entry = entry.next;
    if (entry !== undefined) this.expected = entry.next;
    return entry?.column;
  }

  protected add(field: StoredField, column: SourceColumn): void {
    const entry = { field, column, next: undefined };
    if (this.last === undefined) this.first = entry;
    else this.last.next = entry;
    this.last = entry;
  }
}
