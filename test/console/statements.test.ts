import fc from 'fast-check';
import { expect, it } from 'vitest';
import * as statements from '../../console/explore/statements.ts';
import { parseQuery } from '../../node/influxql/parser.ts';
import { compileRegex } from '../../shared/regex.ts';

const name = fc.string({ minLength: 1, unit: fc.constantFrom(...'"\'\\/;.*$( \naé', '--', 'from') });

it('whatever a name holds, the schema browser asks about that name and nothing else', () => {
  fc.assert(
    fc.property(fc.oneof(name, fc.constant('')), name, name, name, (policy, measurement, key, value) => {
      const source = { policy, measurement };
      const sources = [{ name: measurement, database: '', policy }];
      expect(parseQuery(statements.listFields(source))).toMatchObject([{ sources }]);
      expect(parseQuery(statements.listTagKeys(source))).toMatchObject([{ sources }]);
      expect(parseQuery(statements.listTagValues(source, key))).toMatchObject([{ sources, keys: { key } }]);
      expect(parseQuery(statements.selectNewest(source))).toMatchObject([{ sources }]);
      expect(parseQuery(statements.selectField(source, key, 'float'))).toMatchObject([
        { sources, fields: [{ expression: { args: [{ name: key }] } }] },
      ]);
      expect(parseQuery(statements.selectTagged(source, key, value))).toMatchObject([
        { sources, condition: { left: { name: key }, right: { value } } },
      ]);
    }),
    { seed: 1 },
  );
});

it('the filter on measurements takes its text literally, in either case', () => {
  fc.assert(
    fc.property(name, name, (part, other) => {
      const [statement] = parseQuery(statements.listMeasurements(part));
      const regex = compileRegex((statement.kind === 'showMeasurements' && statement.sources[0].pattern) || '');
      expect(regex.test(`x${part.toUpperCase()}x`)).toBe(true);
      expect(regex.test(other)).toBe(other.includes(part));
    }),
    { seed: 1 },
  );
});
