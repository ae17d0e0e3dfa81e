/** Changes to a scratch database, its policies, continuous queries and subscriptions, and then what they show. */
import type { Dice } from '../generate/dice.ts';
import { feature, list, type Phrase, phrase } from '../generate/phrase.ts';

const DURATIONS = ['INF', '0s', '30m', '1h', '2h', '1d', '2d', '30d', '26w', '180d'];

export function generateDefinitions(dice: Dice): Phrase {
  const reset = `DROP DATABASE scratch; CREATE DATABASE scratch${dice.chance(0.4) ? withClause(dice) : ' WITH REPLICATION 1'}`;
  const changes = list(
    dice.several(1, 3, () => change(dice)),
    '; ',
  );
  // Only a last statement's error is shown, so half of the queries end on a change.
  const look = dice.chance(0.5) ? '; SHOW RETENTION POLICIES ON scratch; SHOW SUBSCRIPTIONS' : '';
  return phrase`${reset}; CREATE RETENTION POLICY a ON scratch DURATION 2d REPLICATION 1; ${changes}${look}`;
}

function maybe(dice: Dice, text: string): string {
  return dice.chance(0.5) ? ` ${text}` : '';
}

function shardDuration(dice: Dice): string {
  return maybe(dice, `SHARD DURATION ${dice.pick(DURATIONS.slice(1))}`);
}

/** Always with a replication factor, since the default depends on the number of nodes. */
function withClause(dice: Dice): string {
  const name = maybe(dice, `NAME ${dice.pick(['autogen', 'b', '""'])}`);
  return ` WITH${maybe(dice, `DURATION ${dice.pick(DURATIONS)}`)} REPLICATION 1${shardDuration(dice)}${name}`;
}

function change(dice: Dice): Phrase {
  const database = dice.chance(0.93) ? 'scratch' : 'absent';
  const policy = dice.pick(['a', 'a', 'autogen', 'b']);
  const duration = `DURATION ${dice.pick(DURATIONS)}`;
  const copies = `REPLICATION ${dice.between(1, 2)}`;
  const tail = `${shardDuration(dice)}${maybe(dice, 'DEFAULT')}`;
  const subscription = `SUBSCRIPTION ${dice.pick(['s', 't'])} ON ${database}.${policy}`;
  const url = dice.pick([
    'http://127.0.0.1:1',
    'udp://127.0.0.1:1',
    'https://127.0.0.1',
    'ftp://127.0.0.1:1',
    'nonsense',
  ]);
  const select = `SELECT ${dice.pick(['mean', 'max'])}(f) INTO ${database}.${policy}.x FROM cpu GROUP BY time(520w)`;
  const query = `CONTINUOUS QUERY ${dice.pick(['p', 'q'])} ON ${database}`;
  const changes: Record<string, string> = {
    'create-database': `CREATE DATABASE scratch${maybe(dice, withClause(dice))}`,
    'create-policy': `CREATE RETENTION POLICY ${policy} ON ${database} ${duration} ${copies}${tail}`,
    'alter-policy': `ALTER RETENTION POLICY ${policy} ON ${database} ${dice.pick([duration, duration, copies])}${tail}`,
    'drop-policy': `DROP RETENTION POLICY ${policy} ON ${database}`,
    'create-subscription': `CREATE ${subscription} DESTINATIONS ${dice.pick(['ALL', 'ANY'])} '${url}'`,
    'drop-subscription': `DROP ${subscription}`,
    'create-query': `CREATE ${query} BEGIN ${select} END`,
    'drop-query': `DROP ${query}`,
    'use-policy': `SHOW FIELD KEYS ON ${database}${maybe(dice, `FROM ${policy}.cpu`)}`,
  };
  const name = dice.pick(Object.keys(changes));
  return feature(name, changes[name]);
}
