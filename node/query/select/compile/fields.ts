import type { Call, Expression, Fill } from '../../../influxql/ast.ts';
import { children } from '../../../influxql/walk.ts';
import { isMathFunction, mathArity } from '../expression/math.ts';
import { checkArguments, checkArity, checkDistinct, checkTopOrBottom, refuse } from './arguments.ts';

/** Whether a statement groups by time, or only an outer one does. */
export type Windowing = 'own' | 'inherited' | 'none';

export function isLiteral(expression: Expression): boolean {
  return 'value' in expression || expression.kind === 'regex';
}

/** Math on numbers has been folded by now, so this finds the likes of `sqrt('text')`. */
function isConstant(expression: Expression): boolean {
  if (expression.kind !== 'call') return 'value' in expression;
  return isMathFunction(expression.name) && expression.args.every(isConstant);
}

/** Checks a statement's fields one by one, and then that they go together. */
export class FieldChecker {
  private callCount = 0;
  private onlySelectors = true;
  private hasBareFields = false;
  private hasDistinct = false;
  private topOrBottom: string | undefined;
  private allowsWildcard = true;

  constructor(
    private readonly windowing: Windowing,
    private readonly rowLimit: number,
    private readonly hasTarget: boolean,
  ) {}

  checkField(expression: Expression): void {
    this.allowsWildcard = true;
    this.check(expression);
    if (isConstant(expression)) refuse('field must contain at least one variable');
  }

  checkCombination(fieldCount: number, fill: Fill): void {
    if (fieldCount === 0) refuse('at least 1 non-time field must be queried');
    if (this.callCount > 1) this.refuseBesideTopOrBottom();
    if (this.callCount === 0) {
      if (fill.kind === 'none' || fill.kind === 'linear') refuse(`fill(${fill.kind}) must be used with a function`);
      if (this.windowing === 'own') refuse('GROUP BY requires at least one aggregate function');
    }
    if (this.hasDistinct && (this.callCount !== 1 || this.hasBareFields)) {
      refuse('aggregate function distinct() cannot be combined with other functions or fields');
    }
    if (!this.hasBareFields) return;
    if (!this.onlySelectors) refuse('mixing aggregate and non-aggregate queries is not supported');
    if (this.callCount > 1) refuse('mixing multiple selector functions with tags or fields is not supported');
  }

  private check(expression: Expression): void {
    switch (expression.kind) {
      case 'reference':
        this.hasBareFields = true;
        break;
      case 'wildcard':
      case 'regex':
        this.hasBareFields = true;
        if (!this.allowsWildcard) refuse(`unable to use ${expression.kind} in a binary expression`);
        break;
      case 'call':
        if (isMathFunction(expression.name)) {
          checkArity(expression, mathArity(expression.name));
          this.checkOperands(expression);
        } else this.checkCall(expression);
        break;
      case 'binary':
      case 'logical':
        this.allowsWildcard = false;
        if (children(expression).every(isLiteral)) refuse('cannot perform a binary expression on two literals');
        this.checkOperands(expression);
        break;
      case 'parentheses':
        this.check(expression.inner);
        break;
      default:
        refuse('field must contain at least one variable');
    }
  }

  private checkOperands(expression: Expression): void {
    for (const operand of children(expression)) if (!isLiteral(operand)) this.check(operand);
  }

  private checkCall(call: Call): void {
    const { name, args } = call;
    this.callCount++;
    if (name === 'distinct') {
      this.checkNested(call);
      this.hasDistinct = true;
    } else if (name === 'top' || name === 'bottom') {
      this.refuseBesideTopOrBottom();
      checkTopOrBottom(call, this.rowLimit);
      if (args.length > 2 && !this.hasTarget) this.hasBareFields = true;
      this.topOrBottom = name;
    } else this.checkFirstArgument(call);
  }

  private checkFirstArgument(call: Call): void {
    const kind = checkArguments(call);
    const { name } = call;
    const [first] = call.args;
    if (kind !== 'selector') this.onlySelectors = false;
    const takesFunction = kind === 'transformation' || kind === 'forecast';
    if (first.kind === 'call' && takesFunction) {
      if (this.windowing === 'none') refuse(`${name} aggregate requires a GROUP BY interval`);
      this.checkNested(first);
    } else if (first.kind === 'call' && (name === 'count_hll' || (name === 'count' && first.name === 'distinct'))) {
      this.checkNested(first);
    } else {
      if (kind === 'forecast') refuse(`must use aggregate function with ${name}`);
      if (takesFunction && this.windowing === 'own') refuse(`aggregate function required inside the call to ${name}`);
      this.checkSymbol(name, first);
    }
  }

  private checkNested(call: Call): void {
    if (call.name !== 'distinct') this.check(call);
    else {
      checkDistinct(call);
      this.onlySelectors = false;
    }
  }

  private checkSymbol(name: string, symbol: Expression): void {
    if (symbol.kind === 'reference') return;
    if (symbol.kind !== 'wildcard' && symbol.kind !== 'regex') refuse(`expected field argument in ${name}()`);
    if (!this.allowsWildcard) {
      refuse(`unsupported expression with ${symbol.kind === 'regex' ? 'regex field' : 'wildcard'}: ${name}()`);
    }
    this.onlySelectors = false;
  }

  private refuseBesideTopOrBottom(): void {
    if (this.topOrBottom === undefined) return;
    refuse(`selector function ${this.topOrBottom}() cannot be combined with other functions`);
  }
}
