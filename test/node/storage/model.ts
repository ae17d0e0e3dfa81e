import { compileFilter } from '../../../shared/series/filter.ts';
import { formatSeriesKey } from '../../../shared/series/key.ts';
import { ALL_TIME, containsTime } from '../../../shared/time/range.ts';
import { compareVersions } from '../../../shared/version.ts';

/** What a shard should hold, as a plain map. */
export class Model {
  cells = new Map();
  tombstones = [];

  write(points, batchVersion) {
    for (const point of points) {
      const version = point.version ?? batchVersion;
      if (this.tombstones.some((tombstone) => hides(tombstone, { point, version }))) continue;
      for (const field of point.fields) {
        const column = `${formatSeriesKey(point)} ${field.name}:${field.type}`;
        const known = this.cells.get(`${column} ${point.time}`);
        if (known !== undefined && compareVersions(known.version, version) > 0) continue;
        this.cells.set(`${column} ${point.time}`, { column, point, field, version });
      }
    }
  }

  delete(tombstone) {
    this.tombstones.push(tombstone);
    for (const [key, cell] of this.cells) if (hides(tombstone, cell)) this.cells.delete(key);
  }

  /** In the form of `readAll`. */
  columns(range = ALL_TIME) {
    const columns = {};
    for (const { column, point, field } of this.cells.values()) {
      if (!containsTime(range, point.time)) continue;
      columns[column] ??= [];
      columns[column].push([point.time, field.type === 'boolean' ? Number(field.value) : field.value]);
    }
    for (const points of Object.values(columns)) points.sort(([a], [b]) => (a < b ? -1 : 1));
    return columns;
  }

  /** Every measurement, series, field, tag key and tag value that should be listed. */
  names() {
    const names = new Set();
    for (const { point, field } of this.cells.values()) {
      const { measurement, tags } = point;
      names.add(`measurement ${measurement}`).add(`series ${formatSeriesKey(point)}`);
      names.add(`field ${measurement} ${field.name}:${field.type}`);
      for (const { key, value } of tags)
        names.add(`key ${measurement} ${key}`).add(`tag ${measurement} ${key} ${value}`);
    }
    return [...names].sort();
  }
}

function hides({ series, range, version }, cell) {
  return (
    compareVersions(cell.version, version) < 0 &&
    containsTime(range, cell.point.time) &&
    compileFilter(series)(cell.point)
  );
}
