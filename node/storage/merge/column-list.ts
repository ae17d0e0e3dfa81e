import type { SourceColumn, StoredField } from './source.ts';

/** A block's columns. Lookups come in the order of the fields, as a rule, so a search starts after the last hit. */
export class ColumnList {
  private readonly ownFields: StoredField[] = [];
  private readonly columns: SourceColumn[] = [];
  private next = 0;

  fields(): readonly StoredField[] {
    return this.ownFields;
  }

  column(field: StoredField): SourceColumn | undefined {
    const isNext = this.next < this.ownFields.length && this.ownFields[this.next] === field;
    const index = isNext ? this.next : this.ownFields.indexOf(field);
    if (index < 0) return undefined;
    this.next = index + 1;
    return this.columns[index];
  }

  protected add(field: StoredField, column: SourceColumn): void {
    this.ownFields.push(field);
    this.columns.push(column);
  }
}
