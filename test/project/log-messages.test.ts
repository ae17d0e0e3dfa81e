/** Holds every call of the log, in every server's source, to the rules in docs/monitoring.md. */
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { type CallExpression, type Expression, parseSync } from '@swc/core';
import { expect, test } from 'vitest';
import { PACKAGE_ROOT } from '../../cli/package.ts';

const LEVELS = ['debug', 'info', 'warn', 'error'];
const MAY_LOG = /\.(debug|info|warn|error)\(|log\[/;

interface SyntaxNode {
  readonly type: string;
  readonly [key: string]: unknown;
}

function* nodesIn(tree: unknown): Generator<SyntaxNode> {
  if (typeof tree !== 'object' || tree === null) return;
  if ('type' in tree) yield tree as SyntaxNode;
  for (const [key, child] of Object.entries(tree)) if (key !== 'span') yield* nodesIn(child);
}

/** `b` of `b`, `a.b` and `a.b()`. */
function lastNameOf(expression: unknown): string | undefined {
  const node = expression as SyntaxNode | undefined;
  if (node?.type === 'Identifier') return String(node.value);
  return node && lastNameOf(node.property ?? node.callee);
}

function isLogCall({ callee }: CallExpression): boolean {
  if (callee.type !== 'MemberExpression' || !/log$/i.test(lastNameOf(callee.object) ?? '')) return false;
  return callee.property.type === 'Computed' || LEVELS.includes(lastNameOf(callee.property) ?? '');
}

function messageFaults(message: Expression): string[] {
  if (message.type === 'ConditionalExpression') return [message.consequent, message.alternate].flatMap(messageFaults);
  if (message.type !== 'StringLiteral') return ['a message is not constant'];
  return /^[A-Z][^%\n]*[^.!:\s]$/.test(message.value) ? [] : [`"${message.value}" is not a capitalised phrase`];
}

/** Follows a variable or a method to its definition in the same file. */
function keysOf(values: unknown, file: readonly SyntaxNode[]): string[] {
  const expression = values as Expression;
  if (expression.type === 'ObjectExpression') {
    return expression.properties.flatMap((property) => {
      if (property.type === 'SpreadElement') return keysOf(property.arguments, file);
      const key = property.type === 'Identifier' ? property : property.key;
      return 'value' in key ? [String(key.value)] : ['[computed]'];
    });
  }
  const name = lastNameOf(expression);
  const definitions = file.filter(
    (node) => name !== undefined && lastNameOf(node.id ?? node.key ?? node.identifier) === name,
  );
  const results = definitions.flatMap((definition) =>
    definition.type === 'VariableDeclarator'
      ? [definition.init as SyntaxNode | undefined]
      : [...nodesIn(definition)]
          .filter(({ type }) => type === 'ReturnStatement')
          .map(({ argument }) => argument as SyntaxNode),
  );
  return results.filter((result) => result?.type === 'ObjectExpression').flatMap((result) => keysOf(result, file));
}

function keyFaults(key: string): string[] {
  if (!/^[a-z]+(_[a-z]+)*$/.test(key)) return [`${key} is not in snake_case`];
  if (/^(ts|lvl|msg|err)$/.test(key)) return [`${key} is not free to use`];
  if (/(password|token|secret)$/.test(key)) return [`${key} must not be logged`];
  return /^(elapsed|took)$|_(ns|micros|seconds)$/.test(key) ? [`${key} should be in milliseconds`] : [];
}

function audit(source: string): { calls: number; faults: string[] } {
  const file = [...nodesIn(parseSync(source, { syntax: 'typescript' }))];
  const calls = (file.filter(({ type }) => type === 'CallExpression') as unknown as CallExpression[]).filter(isLogCall);
  const faults = calls.flatMap((call) => {
    const [message, values, ...extra] = call.arguments.map(({ expression }) => expression).reverse();
    if (extra.length > 0) return ['a message has arguments'];
    return [...messageFaults(message), ...(values ? keysOf(values, file).flatMap(keyFaults) : [])];
  });
  return { calls: calls.length, faults };
}

test.each([
  ["host.log.info('Opened ' + id)", 'a message is not constant'],
  ["log[level](ok ? 'Opened' : 'failed')", '"failed" is not a capitalised phrase'],
  ["log.warn('Opened.')", '"Opened." is not a capitalised phrase'],
  ["log.info({}, 'Opened %d', id)", 'a message has arguments'],
  ["const details = { shardId }; log.info(details, 'Opened')", 'shardId is not in snake_case'],
  ["function fields() { return { msg: 1 }; } log.info({ ...fields() }, 'Opened')", 'msg is not free to use'],
  ["log.info({ admin_password }, 'Opened')", 'admin_password must not be logged'],
  ["log.info({ took_seconds }, 'Opened')", 'took_seconds should be in milliseconds'],
])('the audit refuses %s', (source, fault) => {
  expect(audit(source).faults).toEqual([fault]);
});

test('every message is a constant phrase, with what varies under keys of its own', () => {
  const paths = ['cli', 'coordinator', 'node', 'shared'].flatMap((folder) =>
    readdirSync(join(PACKAGE_ROOT, folder), { recursive: true, encoding: 'utf8' })
      .filter((name) => name.endsWith('.ts') && !name.includes('kernel/'))
      .map((name) => join(folder, name)),
  );
  const audits = paths
    .map((path) => ({ path, source: readFileSync(join(PACKAGE_ROOT, path), 'utf8') }))
    .filter(({ source }) => MAY_LOG.test(source))
    .map(({ path, source }) => ({ path, ...audit(source) }));
  expect(audits.reduce((sum, { calls }) => sum + calls, 0)).toBeGreaterThan(60);
  expect(audits.flatMap(({ path, faults }) => faults.map((fault) => `${path}: ${fault}`))).toEqual([]);
});
