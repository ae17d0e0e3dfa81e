import type { Fill } from '../../../influxql/ast.ts';
import type { Frames, Rows } from '../frames/frame.ts';
import { convert, isNumericType, type Numeric, type Scalar } from '../frames/scalar.ts';
import { scalarAt, scalarsOf, type Vector, vectorOf } from '../frames/vector.ts';
import type { Meter } from '../meter.ts';
import { mapRows, perGroup, type Stage, type StageOutput } from './stage.ts';

/**
 * `fill(n)` and `fill(previous)` also apply to the nulls that are left once a statement's columns stand side by side:
 * in raw fields, in what a selector carries, and where one function has a row that another lacks.
 */
export function replaceNulls(input: Frames, fill: Fill, meter: Meter): Frames {
  if (fill.kind === 'previous') return perGroup(input, meter, () => new CarryForward());
  if (fill.kind !== 'value') return input;
  return mapRows(input, ({ times, columns }) => ({
    times,
    columns: columns.map((column) => withDefault(column, fill.value)),
  }));
}

function withDefault(vector: Vector, value: Numeric): Vector {
  if (vector.present === undefined) return vector;
  if (!isNumericType(vector.type)) return { ...vector, standIn: value };
  const converted = convert(vector.type, value);
  return vectorOf(
    vector.type,
    scalarsOf(vector).map((scalar) => scalar ?? converted),
  );
}

class CarryForward implements Stage {
  private readonly latest: (Scalar | undefined)[] = [];

  push({ times, columns }: Rows): StageOutput {
    return [{ times, columns: columns.map((column, i) => this.carry(column, i)) }];
  }

  private carry(vector: Vector, column: number): Vector {
    if (vector.present === undefined) {
      this.latest[column] = scalarAt(vector, vector.values.length - 1);
      return vector;
    }
    const scalars = scalarsOf(vector);
    for (let row = 0; row < scalars.length; row++) {
      scalars[row] ??= this.latest[column];
      this.latest[column] = scalars[row];
    }
    return vectorOf(vector.type, scalars);
  }
}
