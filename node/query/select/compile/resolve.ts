import { compileRegex } from '../../../../shared/regex.ts';
import { compareText } from '../../../../shared/series/text.ts';
import type { Call, Expression, Reference, SelectField } from '../../../influxql/ast.ts';
import { QueryError } from '../../../influxql/errors.ts';
import { printExpression } from '../../../influxql/print.ts';
import { rewrite, someNode, walk } from '../../../influxql/walk.ts';
import { isMathFunction } from '../expression/math.ts';
import { isNumericType } from '../frames/scalar.ts';
import type { Schema } from '../scan/schema.ts';
import { refuse } from './arguments.ts';
import { fieldName, outputFields } from './columns.ts';
import { checkPlanSize } from './limits.ts';
import { acceptsType } from './operands.ts';
import { dimensionNames, type Query, type QuerySource } from './query.ts';
import { givesFloats, preferredType, typeOf, typeOfReference, type ValueType } from './types.ts';

/** The names that a query's sources offer. */
interface Names {
  readonly fields: Map<string, ValueType>;
  /** Columns of a subquery that can be named, but that no wildcard finds. */
  readonly implied: Map<string, ValueType>;
  readonly tags: Set<string>;
  /** Columns of a subquery that are computed as floats, even if they are typed as integers. */
  readonly fractional: Set<string>;
  /** Whether any source is a measurement, where a cast chooses among the types of a field. */
  readonly stored: boolean;
}

/** Gives references their types and expands wildcards, innermost query first. */
export function resolve(query: Query, schema: Schema): Query {
  let terms = 0;
  return resolveLevel(query, schema, (expression) => walk(expression, () => checkPlanSize('selected terms', ++terms)));
}

function resolveLevel(query: Query, schema: Schema, count: (expression: Expression) => void): Query {
  const sources = query.sources.map(
    (source): QuerySource =>
      source.kind === 'subquery' ? { ...source, query: resolveLevel(source.query, schema, count) } : source,
  );
  const names = namesOf(sources, schema);
  const withTypes = (expression: Expression): Expression =>
    rewrite(expression, (node) => (node.kind === 'reference' ? withType(node, names) : node));

  let candidates: Reference[] | undefined;
  const fields = query.fields.flatMap(({ expression, alias }) => {
    const field = { expression: withTypes(withoutIdleCast(expression, names)), alias };
    if (!someNode(expression, isPattern)) return [field];
    candidates ??= wildcardCandidates(query, names);
    const expanded = expandField(field, candidates);
    for (const each of expanded) count(each.expression);
    return expanded;
  });

  const dimensions = query.dimensions.flatMap((dimension) => {
    const expanded: Expression[] = isPattern(dimension)
      ? [...names.tags].filter((name) => matches(dimension, name)).map((name) => ({ kind: 'reference', name }))
      : [dimension];
    expanded.forEach(count);
    return expanded;
  });
  return { ...query, sources, fields, dimensions, condition: query.condition && withTypes(query.condition) };
}

function namesOf(sources: readonly QuerySource[], schema: Schema): Names {
  const stored = sources.some(({ kind }) => kind === 'measurement');
  const names: Names = { fields: new Map(), implied: new Map(), tags: new Set(), fractional: new Set(), stored };
  const offer = (types: Map<string, ValueType>, name: string, type: ValueType): unknown =>
    types.set(name, preferredType(types.get(name), type));
  for (const source of sources) {
    if (source.kind === 'subquery') {
      // Of two columns with one name, only the first can be reached.
      for (const field of new Map(
        outputFields(source.query)
          .reverse()
          .map((each) => [fieldName(each), each]),
      ).values()) {
        offer(field.implied ? names.implied : names.fields, fieldName(field), typeIfValid(field.expression));
        if (someNode(field.expression, givesFloats)) names.fractional.add(fieldName(field));
      }
      for (const tag of dimensionNames(source.query)) names.tags.add(tag);
      continue;
    }
    for (const { fields, tagKeys } of schema.measurementsOf(source)) {
      for (const { name, type } of fields) offer(names.fields, name, type);
      for (const tag of tagKeys) names.tags.add(tag);
    }
  }
  return names;
}

/** Only the outermost query is refused for a type error. An ill-typed column of a subquery is one that does not exist. */
function typeIfValid(expression: Expression): ValueType {
  try {
    return typeOf(expression);
  } catch (error) {
    if (error instanceof QueryError) return undefined;
    throw error;
  }
}

function typeOfName(name: string, { fields, implied, tags }: Names): ValueType {
  return fields.get(name) ?? implied.get(name) ?? (tags.has(name) ? 'tag' : undefined);
}

function withType(reference: Reference, names: Names): Reference {
  if (typeOfReference(reference) !== undefined) return reference;
  const type = typeOfName(reference.name, names);
  return type === 'tag' && reference.type === 'field' ? reference : { kind: 'reference', name: reference.name, type };
}

/** A subquery's column, alone or in a math function, keeps only a cast between numbers. Elsewhere any cast counts. */
function withoutIdleCast(expression: Expression, names: Names): Expression {
  if (expression.kind === 'call' && isMathFunction(expression.name)) {
    return { ...expression, args: expression.args.map((argument) => withoutIdleCast(argument, names)) };
  }
  if (expression.kind !== 'reference' || names.stored) return expression;
  const [cast, type] = [typeOfReference(expression), typeOfName(expression.name, names)];
  const isKept = cast === undefined || type === undefined || (isNumericType(cast) && isNumericType(type));
  if (isKept) return expression;
  // The values pass as they were computed, without the truncation that a name with no cast brings.
  return { ...expression, type: type === 'integer' && names.fractional.has(expression.name) ? 'float' : type };
}

function isPattern(expression: Expression): boolean {
  return expression.kind === 'wildcard' || expression.kind === 'regex';
}

function matches(pattern: Expression, name: string): boolean {
  return pattern.kind !== 'regex' || compileRegex(pattern.pattern).test(name);
}

/** Every field, and every tag unless the query groups by it or by a pattern. */
function wildcardCandidates(query: Query, { fields, tags }: Names): Reference[] {
  const grouped = new Set(dimensionNames(query));
  const tagNames =
    fields.size === 0 || query.dimensions.some(isPattern) ? [] : [...tags].filter((tag) => !grouped.has(tag));
  return [
    ...Array.from(fields, ([name, type]): Reference => ({ kind: 'reference', name, type })),
    ...tagNames.map((name): Reference => ({ kind: 'reference', name, type: 'tag' })),
  ].sort((a, b) => compareText(a.name, b.name));
}

function expandField(field: SelectField, candidates: readonly Reference[]): SelectField[] {
  const { expression } = field;
  switch (expression.kind) {
    case 'wildcard':
    case 'regex': {
      const only = expression.kind === 'wildcard' ? expression.type : undefined;
      return candidates
        .filter(({ name, type }) => matches(expression, name) && only !== (type === 'tag' ? 'field' : 'tag'))
        .map((reference) => ({ expression: reference }));
    }
    case 'call':
      return expandCall(field, expression, candidates);
    default: {
      const what = someNode(expression, (node) => node.kind === 'wildcard') ? 'wildcard' : 'regex field';
      return refuse(`unsupported expression with ${what}: ${printExpression(expression)}`);
    }
  }
}

function expandCall(field: SelectField, call: Call, candidates: readonly Reference[]): SelectField[] {
  let innermost = call;
  while (innermost.args[0].kind === 'call') innermost = innermost.args[0];
  const [pattern] = innermost.args;
  if (!isPattern(pattern)) return [field];
  if (pattern.kind === 'wildcard' && pattern.type === 'tag')
    refuse(`unable to use tag wildcard in ${innermost.name}()`);
  return candidates
    .filter(
      ({ name, type }) =>
        type !== undefined &&
        type !== 'tag' &&
        type !== 'field' &&
        acceptsType(innermost.name, type) &&
        matches(pattern, name),
    )
    .map((reference) => ({
      expression: rewrite(call, (node) => (node === pattern ? reference : node)),
      alias: `${fieldName(field)}_${reference.name}`,
    }));
}
