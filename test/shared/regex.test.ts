import fc from 'fast-check';
import { RE2JS } from 're2js';
import { expect, test } from 'vitest';
import { compileRegex } from '../../shared/regex.ts';

const attempt = (action) => {
  try {
    return action();
  } catch (error) {
    return error.message;
  }
};

test('the shortcuts for literals agree with the automaton, errors included', () => {
  const unit = fc.constantFrom('a', 'b', 'a', '|', '(', ')', '(?:', '^', '$', '\\', '\\.', '.', '-');
  const anchored = fc.string({ unit, maxLength: 4 }).map((body) => `^(${body})$`);
  const text = fc.string({ unit: fc.constantFrom('a', 'b', '.', '$', '|', '\n'), maxLength: 3 });
  fc.assert(
    fc.property(fc.oneof(fc.string({ unit, maxLength: 6 }), anchored), text, (pattern, subject) => {
      expect(attempt(() => compileRegex(pattern).test(subject))).toBe(
        attempt(() => RE2JS.compile(pattern).test(subject)),
      );
    }),
    { seed: 1, numRuns: 3000 },
  );
});

test('a dashboard’s list of 5,000 hosts is a set', () => {
  const hosts = Array.from({ length: 5000 }, (_, i) => `web-${i}.example`);
  expect(compileRegex(`^(${hosts.join('|').replaceAll('.', '\\.')})$`).exactly).toEqual(hosts);
});

test.each([
  ['a.'.repeat(10_000), 'regular expression length limit exceeded: (20000/16384)'],
  ['a{1000}'.repeat(60), 'regular expression size limit exceeded: (60000/50000)'],
  [`(${'a.'.repeat(30)}){1000}`, /^regular expression size limit exceeded/],
  [`(${'a.'.repeat(4000)}){1000}`, 'error parsing regexp: expression too large'],
])('a pattern too costly to run is refused by name (%#)', (pattern, message) => {
  expect(() => compileRegex(pattern)).toThrow(message);
});
