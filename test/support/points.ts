import fc from 'fast-check';
import { BatchBuilder } from '../../shared/batch/builder.ts';
import { MAX_TIME, MIN_TIME } from '../../shared/time/range.ts';

const name = fc.string({
  unit: fc.constantFrom('a', 'b', 'Z', '1', ' ', ',', '=', 'é', '😀', '\uffee'),
  minLength: 1,
  maxLength: 3,
});

const typed = (type, value) => fc.record({ name, type: fc.constant(type), value });

const field = fc.oneof(
  typed('float', fc.double({ noNaN: true, noDefaultInfinity: true })),
  typed(
    'float',
    fc.integer().map((n) => n / 100),
  ),
  typed('integer', fc.bigInt(-200n, 200n)),
  typed('integer', fc.bigInt(-(2n ** 33n), 2n ** 33n)),
  typed('integer', fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n)),
  typed('unsigned', fc.bigInt(0n, 2n ** 64n - 1n)),
  typed('boolean', fc.constantFrom(0, 1)),
  typed('string', fc.string({ unit: fc.constantFrom('x', '"', '\\', '\n', ' ', ',', '=', 'ü') })),
);

/** Points with awkward names and extreme values. */
export const anyPoint = fc.record({
  measurement: fc.constantFrom('cpu', 'a b', 'a,b', 'é'),
  tags: fc.uniqueArray(fc.record({ key: name, value: name }), { selector: (tag) => tag.key, maxLength: 4 }),
  time: fc.bigInt(MIN_TIME, MAX_TIME),
  fields: fc.array(field, { minLength: 1, maxLength: 4 }),
});

export function batchOf(points, version = { micros: 1, node: 1 }) {
  const builder = new BatchBuilder();
  for (const point of points) builder.add(point);
  return builder.finish(version);
}
