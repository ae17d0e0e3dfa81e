import type { DatabaseStatement, PolicyOptions } from '../statements.ts';
import { parseNameOn } from './clauses.ts';
import { parseDurationClause, parseReplication } from './numbers.ts';
import type { Tokens } from './tokens.ts';

type Draft = { -readonly [Key in keyof PolicyOptions]: PolicyOptions[Key] };

export function parseCreateDatabase(tokens: Tokens): DatabaseStatement {
  const name = tokens.identifier();
  if (!tokens.accept('WITH')) return { kind: 'createDatabase', name };
  if (!['DURATION', 'NAME', 'REPLICATION', 'SHARD'].includes(tokens.peek().kind) && !atWriteLimit(tokens)) {
    throw tokens.unexpected(tokens.next(), 'DURATION, NAME, REPLICATION, SHARD');
  }
  const options: Draft = {};
  if (tokens.accept('DURATION')) options.durationNs = parseDurationClause(tokens);
  if (tokens.accept('REPLICATION')) options.replication = parseReplication(tokens);
  if (tokens.accept('SHARD')) options.shardDurationNs = parseShardDuration(tokens);
  parseWriteLimits(tokens, options);
  return {
    kind: 'createDatabase',
    name,
    policy: { ...options, name: tokens.accept('NAME') ? tokens.identifier() : '' },
  };
}

export function parseCreatePolicy(tokens: Tokens): DatabaseStatement {
  const names = parseNameOn(tokens);
  tokens.expect('DURATION');
  const options: Draft = { durationNs: parseDurationClause(tokens) };
  tokens.expect('REPLICATION');
  options.replication = parseReplication(tokens);
  if (tokens.accept('SHARD')) {
    tokens.expect('DURATION');
    const { kind, offset } = tokens.peek();
    if (kind === 'INF') throw tokens.error('invalid duration INF for shard duration', offset);
    options.shardDurationNs = parseDurationClause(tokens);
  }
  const makeDefault = tokens.accept('DEFAULT');
  parseWriteLimits(tokens, options);
  return { kind: 'createPolicy', ...names, options, makeDefault: makeDefault || tokens.accept('DEFAULT') };
}

export function parseAlterPolicy(tokens: Tokens): DatabaseStatement {
  const name = tokens.accept('DEFAULT') ? 'default' : tokens.identifier();
  tokens.expect('ON');
  const database = tokens.identifier();
  const options: Draft = {};
  const seen = new Set<string>();
  for (;;) {
    const token = tokens.peek();
    const option = atWriteLimit(tokens) ? token.text.toUpperCase() : token.kind;
    if (seen.has(option)) throw tokens.error(`found duplicate ${option} option`, token.offset);
    if (tokens.accept('DURATION')) options.durationNs = parseDurationClause(tokens);
    else if (tokens.accept('REPLICATION')) options.replication = parseReplication(tokens);
    else if (tokens.accept('SHARD')) options.shardDurationNs = parseShardDuration(tokens);
    else if (option === 'FUTURE') options.futureLimitNs = parseWriteLimit(tokens);
    else if (option === 'PAST') options.pastLimitNs = parseWriteLimit(tokens);
    else if (!tokens.accept('DEFAULT')) break;
    seen.add(option);
  }
  if (seen.size === 0) throw tokens.unexpected(tokens.next(), 'DURATION, REPLICATION, SHARD, DEFAULT');
  return { kind: 'alterPolicy', name, database, options, makeDefault: seen.has('DEFAULT') };
}

function parseShardDuration(tokens: Tokens): bigint {
  tokens.expect('DURATION');
  return parseDurationClause(tokens);
}

function atWriteLimit(tokens: Tokens): boolean {
  return tokens.atWord('future') || tokens.atWord('past');
}

function parseWriteLimits(tokens: Tokens, options: Draft): void {
  if (tokens.atWord('future')) options.futureLimitNs = parseWriteLimit(tokens);
  if (tokens.atWord('past')) options.pastLimitNs = parseWriteLimit(tokens);
}

/** `FUTURE LIMIT 1h` or `PAST LIMIT 1h` */
function parseWriteLimit(tokens: Tokens): bigint {
  tokens.next();
  tokens.expect('LIMIT');
  return parseDurationClause(tokens);
}
