import { expect, test } from 'vitest';
import { parseParameters } from '../../../node/influxql/parse/parameters.ts';
import { parseQuery } from '../../../node/influxql/parser.ts';
import { printStatement } from '../../../node/influxql/print-statement.ts';
import { messageOf } from '../../../shared/errors.ts';
import { testProcesses } from '../../support/processes.ts';
import { Dice } from '../generate/dice.ts';
import { call, queryCall } from '../harness/client.ts';
import { startOracle } from '../harness/servers.ts';
import { generateMutant, generateStatement, SYNTAX_PARAMETERS } from './syntax.ts';

const COUNT = 9000;

/** SHOW QUERIES prints the whole query as it was parsed, and the failing KILL keeps the rest from running. */
const PREFIX = 'SHOW QUERIES;\nKILL QUERY 0;\n';

/** Texts in which Tidemark differs on purpose. */
const DELIBERATE = [
  // InfluxDB 1.12 added DELETE FROM policy.measurement.
  /^DELETE FROM .*\./s,
  // InfluxDB leaves out the quotes that these names need, and prints an empty name as nothing.
  /^SHOW MEASUREMENTS ON ["$]|^CREATE CONTINUOUS .*DISTINCT ["$]|FROM .*""/s,
  // A continuous query is stored with all of its digits and brackets.
  /^CREATE CONTINUOUS .*(\.\d{4}|[-+]\S)/s,
  // A limit is cut to 2^53 - 1, not 2^63 - 1.
  /(LIMIT|OFFSET) \d{16}/,
];

function ourAnswer(text: string): string {
  try {
    return parseQuery(text, parseParameters(SYNTAX_PARAMETERS)).map(printStatement).join(';\n');
  } catch (error) {
    return `error parsing query: ${messageOf(error)}`;
  }
}

/** InfluxDB repeats whatever it finds in place of a password. */
function concealedLike(actual: string, expected: string): string {
  return actual.includes('found [REDACTED],')
    ? expected.replace(/found .*, expected/s, 'found [REDACTED], expected')
    : expected;
}

test('parses, prints and refuses generated statements as InfluxDB does', async () => {
  const url = await startOracle(testProcesses());
  const dice = new Dice(1);
  const counts = { printed: 0, refused: 0 };
  for (let index = 0; index < COUNT; index++) {
    const statement = index % 3 === 0 ? generateStatement(dice) : generateMutant(dice);
    const text = (PREFIX + statement).trim();
    const { error, results } = JSON.parse(
      String((await call(url, queryCall(text, { params: SYNTAX_PARAMETERS }))).body),
    );
    const [expected, actual] = [error ?? results[0].series[0].values.at(-1)[1], ourAnswer(text)];
    if (actual === concealedLike(actual, expected)) counts[error === undefined ? 'printed' : 'refused']++;
    else if (!DELIBERATE.some((pattern) => pattern.test(statement))) expect.soft(actual, statement).toBe(expected);
  }
  expect(counts.printed).toBeGreaterThan(COUNT * 0.3);
  expect(counts.printed + counts.refused).toBeGreaterThan(COUNT * 0.99);
});
