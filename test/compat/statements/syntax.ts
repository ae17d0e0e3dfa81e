/** Statements of every kind as lists of tokens, and ways to break them. Only their syntax makes sense. */
import type { Dice } from '../generate/dice.ts';

/** The `params` that generated text may use. */
export const SYNTAX_PARAMETERS = JSON.stringify({
  text: "it's",
  whole: -3,
  part: 0.25,
  yes: true,
  nothing: null,
  name: { identifier: 'a b' },
  pattern: { regex: '^a/b' },
  span: { duration: '90m' },
  nanos: { duration: 1500 },
  real: { float: 2 },
  odd: { what: 1 },
  both: { int: 1, string: 'x' },
});

/** Alternatives are separated by ` | `. `<rule>` expands, a trailing `?` makes it optional and `~` stands for no space. */
const RULES: Readonly<Record<string, string>> = {
  statement: '<select> | <select> | <select> | <show> | <show> | <change> | <change> | EXPLAIN ANALYZE? <select>',
  select: 'SELECT <fields> <into>? FROM <sources> <where>? <group>? <fill>? <order>? <paging> <slimit>? <tz>?',
  fields: '<field> | <field> | <field> , <fields>',
  field: '<value> | <value> | <value> AS <name> | <regex> | * | *::tag | *::field | DISTINCT <name>',
  into: 'INTO <name> | INTO <name>~.~<name> | INTO <name>~..~<name> | INTO <name>~.~<name>~.:MEASUREMENT',
  sources: '<measurements> | <measurements> | <measurements> | ( <select> ) | <measurement> , ( <select> )',
  measurements: '<measurement> | <measurement> | <measurement> , <measurements>',
  measurement:
    '<name> | <name> | <regex> | <name>~.~<name> | <name>~..~<name> | <name>~.~<regex> | d.r.~<name> | d..~<regex>',
  where: 'WHERE <condition>',
  condition: '<test> | <test> | <test> AND <condition> | <test> OR <condition> | ( <condition> )',
  test: '<value> <comparison> <value> | <name> =~ <regex> | <name> !~ <regex> | time > now() - <duration>',
  comparison: '= | != | <> | < | <= | > | >=',
  value: '<term> | <term> | <term> | <term> <operator> <value> | ( <value> )',
  operator: '+ | - | * | % | & | ^ | + | /',
  term: '<name> | <name> | <name>~::~<type> | <literal> | <literal> | <call> | -~<name> | -~<integer> | +~( <value> )',
  type: 'float | integer | unsigned | STRING | boolean | tag | field',
  call: 'mean( <value> ) | COUNT( * ) | top( <name> , <regex> , 3 ) | count( distinct( <name> ) ) | now( ) | f( <regex> )',
  literal: '<integer> | <float> | <string> | <duration> | true | FALSE | $text | $whole | $part | $yes | $real',
  integer: '0 | 1 | 7 | 007 | 9223372036854775807 | 9223372036854775808',
  float: '1.5 | .5 | 2. | 0.0625 | 0.1875 | 3.14159 | 123456789012345678901234.5',
  duration: '1h | 90m | 1h30m | 10u | 5µ | 3ns | 2w | 1500ms | 0s | 7d | $span | $nanos',
  string: String.raw`'a' | '' | 'it\'s' | 'é\n"' | '2020-01-01T00:00:00Z' | '😀' | $text`,
  name: String.raw`a | b | cpu | _x1 | "a" | "select" | "a.b" | "日本" | "q\"\\" | "1" | time | future | $name`,
  regex: String.raw`/a/ | /^(a|b)$/ | /a\/b/ | /(?i)\d+/ | // | $pattern`,
  group: 'GROUP BY <dimension> | GROUP BY <dimension> , <dimension>',
  dimension: '<name> | * | <regex> | time( <duration> ) | time( <duration> , <duration> )',
  fill: 'fill(none) | fill(null) | FILL( previous ) | fill(linear) | fill(-1) | fill(1.5)',
  order: 'ORDER BY time | ORDER BY time DESC | ORDER BY ASC | ORDER BY DESC',
  paging: '<limit>? <offset>?',
  limit: 'LIMIT 0 | LIMIT 10',
  offset: 'OFFSET 3',
  slimit: 'SLIMIT 2 | SOFFSET 1 | SLIMIT 2 SOFFSET 1',
  tz: "tz('UTC') | TZ( 'America/New_York' )",
  on: 'ON <name>',
  from: 'FROM <measurements>',
  keys: 'WITH KEY = <name> | WITH KEY != <name> | WITH KEY =~ <regex> | WITH KEY !~ <regex> | WITH KEY IN ( <name> , <name> )',
  counted: 'SERIES | MEASUREMENT | TAG KEY | FIELD KEY',
  withMeasurement: 'WITH MEASUREMENT = <name> | WITH MEASUREMENT =~ <regex>',
  show: [
    'SHOW <plain>',
    'SHOW MEASUREMENTS <on>? <withMeasurement>? <where>? <order>? <paging>',
    'SHOW SERIES <on>? <from>? <where>? <order>? <paging>',
    'SHOW TAG KEYS <on>? <from>? <where>? <order>? <paging> <slimit>?',
    'SHOW TAG VALUES <on>? <from>? <keys> <where>? <order>? <paging>',
    'SHOW FIELD KEYS <on>? <from>? <order>? <paging>',
    'SHOW <counted> EXACT? CARDINALITY <on>? <from>? <where>? <group>? <paging>',
    'SHOW TAG VALUES EXACT? CARDINALITY <on>? <from>? <keys> <where>? <group>? <paging>',
  ].join(' | '),
  plain: [
    'DATABASES | USERS | QUERIES | SHARDS | SHARD GROUPS | SUBSCRIPTIONS | CONTINUOUS QUERIES | GRANTS FOR <name>',
    'RETENTION POLICIES <on>? | STATS | STATS FOR <string> | DIAGNOSTICS | DIAGNOSTICS FOR <string>',
  ].join(' | '),
  keep: 'DURATION <duration> | DURATION INF',
  copies: 'REPLICATION 1 | REPLICATION 3',
  shard: 'SHARD DURATION <duration>',
  named: 'NAME <name>',
  privilege: 'READ | WRITE | ALL | ALL PRIVILEGES',
  admin: 'WITH ALL PRIVILEGES',
  resample: 'RESAMPLE EVERY <duration> | RESAMPLE FOR <duration> | RESAMPLE EVERY <duration> FOR <duration>',
  mode: 'ALL | ANY',
  change: [
    'CREATE DATABASE <name> | CREATE DATABASE <name> WITH <keep>? <copies> <shard>? <named>?',
    'CREATE RETENTION POLICY <name> <on> <keep> <copies> <shard>? DEFAULT?',
    'ALTER RETENTION POLICY <name> <on> <copies>? <keep> DEFAULT? <shard>? | ALTER RETENTION POLICY default <on> DEFAULT',
    'CREATE USER <name> WITH PASSWORD <string> <admin>? | SET PASSWORD FOR <name> = <string>',
    'GRANT <privilege> <on>? TO <name> | REVOKE <privilege> <on>? FROM <name>',
    'CREATE CONTINUOUS QUERY <name> <on> <resample>? BEGIN SELECT <field> <into> <from> <group>? <fill>? END',
    'CREATE SUBSCRIPTION <name> <on>~.~<name> DESTINATIONS <mode> <string> , <string>',
    'DROP DATABASE <name> | DROP USER <name> | DROP MEASUREMENT <name> | DROP SHARD <integer>',
    'DROP RETENTION POLICY <name> <on> | DROP CONTINUOUS QUERY <name> <on> | DROP SUBSCRIPTION <name> <on>~.~<name>',
    'DELETE <from>? <where>? | DROP SERIES <from>? <where>? | KILL QUERY <integer> <on>?',
  ].join(' | '),
};

const STRAYS: readonly string[] = [
  ...String.raw`( ) , ; . : :: * / - ! = =~ ' " $ $odd $both $nothing $absent # é \ 1x 1.2.3 1e3 /(/ /a '\x' a"b"`.split(
    ' ',
  ),
  ...'AS BY FROM WHERE ON INF END KEY DISTINCT AND fill tz 99999999999999999999 9999999999w 1us'.split(' '),
  ...['/* note */', '-- note\n', '/*', '\n', '\r\n', '\t', '""'],
];

const MAX_DEPTH = 12;

function expand(dice: Dice, rule: string, depth: number): string[] {
  const choices = RULES[rule].split(' | ');
  const words = (depth > MAX_DEPTH ? choices[0] : dice.pick(choices)).split(' ');
  return words.flatMap((word) => {
    if (word.endsWith('?') && dice.chance(0.55)) return [];
    const pieces = word.replace(/\?$/, '').split(/(?<![=!])~/);
    const expanded = pieces.map((piece) =>
      /^<\w+>$/.test(piece) ? expand(dice, piece.slice(1, -1), depth + 1) : [piece],
    );
    return expanded.reduce((joined, next) => [...joined.slice(0, -1), `${joined.at(-1)}${next[0]}`, ...next.slice(1)]);
  });
}

/** Nearly always valid. */
export function generateStatement(dice: Dice): string {
  return expand(dice, 'statement', 0).join(' ');
}

/** A statement with a token or two lost, added, replaced or run together, or with its end cut off. */
export function generateMutant(dice: Dice): string {
  const tokens = expand(dice, 'statement', 0);
  for (let changes = dice.between(1, 2); changes > 0; changes--) {
    const at = dice.below(tokens.length + 1);
    dice.weighted<unknown>(
      [2, () => tokens.splice(at, 1)],
      [3, () => tokens.splice(at, 0, dice.pick(STRAYS))],
      [2, () => tokens.splice(at, 1, dice.pick(STRAYS))],
      [2, () => tokens.splice(at, 2, tokens.slice(at, at + 2).join(dice.chance(0.5) ? '' : dice.pick(STRAYS)))],
      [1, () => tokens.splice(at)],
    );
  }
  return tokens.join(' ').trimEnd();
}
