import { seriesKeyAt } from '../../shared/batch/batch.ts';

/** A batch as plain rows, table by table. Integers come out as bigints, whichever array held them. */
export function rowsOf(batch) {
  return batch.tables.flatMap((table) => {
    const rows = Array.from(table.series, (series, row) => ({
      key: Buffer.from(seriesKeyAt(batch.series, series)).toString(),
      time: table.times[row],
      version: batch.versions[table.versions?.[row] ?? 0],
      fields: {},
    }));
    for (const { field, rows: present, values } of table.columns) {
      for (let i = 0; i < values.length; i++) {
        const isInteger = field.type === 'integer' || field.type === 'unsigned';
        rows[present?.[i] ?? i].fields[`${field.name}:${field.type}`] = isInteger ? BigInt(values[i]) : values[i];
      }
    }
    return rows;
  });
}
