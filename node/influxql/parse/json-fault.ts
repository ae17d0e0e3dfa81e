/** What a JSON reader is about to read, in the words of Go's errors. */
const VALUE = 'looking for beginning of value';
const KEY = 'looking for beginning of object key string';
const COLON = 'after object key';
const NEXT_PAIR = 'after object key:value pair';
const NEXT_ELEMENT = 'after array element';

const TOKEN = /"(?:[^"\\]+|\\.?)*"?|-?\d[\d.eE+-]*|true|false|null|\S/gu;

/** Go's message for the first fault in the structure of JSON; undefined if the fault is of another kind. */
export function describeJsonFault(json: string): string | undefined {
  const enclosing: string[] = [];
  let expected = VALUE;
  let previous = '';
  for (const [token] of json.matchAll(TOKEN)) {
    const isEmptyPair = previous + token === '{}' || previous + token === '[]';
    const closes =
      isEmptyPair || (token === '}' && expected === NEXT_PAIR) || (token === ']' && expected === NEXT_ELEMENT);
    previous = token;
    if (closes) enclosing.pop();
    if (closes || (expected === VALUE && /^(["\d]|..)/.test(token))) {
      if (enclosing.length === 0) return undefined;
      expected = enclosing[enclosing.length - 1];
    } else if (expected === VALUE && (token === '{' || token === '[')) {
      enclosing.push(token === '{' ? NEXT_PAIR : NEXT_ELEMENT);
      expected = token === '{' ? KEY : VALUE;
    } else if (expected === KEY && token[0] === '"') expected = COLON;
    else if ((expected === COLON && token === ':') || (expected === NEXT_ELEMENT && token === ',')) expected = VALUE;
    else if (expected === NEXT_PAIR && token === ',') expected = KEY;
    else return `invalid character '${token[0] === "'" ? "\\'" : token[0]}' ${expected}`;
  }
  return 'unexpected EOF';
}
