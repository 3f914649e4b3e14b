import { bodyOf, fromBase64, fromByteString } from '../bytes.ts';
import type { Body, Exchange, Header, Missing } from '../exchange.ts';
import { addMissingHeader } from '../headers.ts';
import type { Passage } from './capture.ts';
import { type Lexeme, lexStatement } from './powershell-lexer.ts';

/** A web cmdlet, or the first of the assignments that prepare one. */
export const POWERSHELL_START =
  /(?=[$Ii]\w)(?<=(?:^|[>;])[ \t]{0,16})(?:\$\w{1,64} ?= ?(?=[@"'([]|New-Object|Invoke-)|[Ii]nvoke-(?:[Ww]eb[Rr]equest|[Rr]est[Mm]ethod) |i(?:wr|rm) )/;
const CMDLET = /^(?:invoke-(?:webrequest|restmethod)|iwr|irm)$/i;
const SWITCH = /^-(?:use|skip|allow|disable|preserve|no|passthru|resume|verbose)(?!ragent)/i;
/** Variables that double each other would grow without end. */
const MAX_INTERPOLATED = 1 << 16;
const PSEUDO_HEADERS = ['authority', 'method', 'path', 'scheme'];

const FILE_IS_MISSING: Missing = {
  part: 'body',
  cause: 'A PowerShell command reads from a file, which is never opened. Put its content in the command.',
};

/** A string, or the pairs of a hash table or a web session. */
interface Value {
  body: Body | null;
  pairs: Header[];
}
type Variables = Map<string, Value>;

/** The statements up to and including one Invoke-WebRequest or Invoke-RestMethod. Nothing is run. */
export function readPowerShell(text: string, start: number): Passage {
  const variables: Variables = new Map();
  const strings: string[] = [];
  let end = start;
  while (end < text.length) {
    const { lexemes, closed, end: next } = lexStatement(text, end);
    const call = lexemes.findIndex((lexeme) => lexeme.kind === 'word' && CMDLET.test(lexeme.text));
    if (call < 0 && lexemes[0] && !lexemes[0].text.startsWith('$')) return { exchanges: [], end: closed ? end : next };
    end = next;
    // A variable that the call does not use may still hold a token.
    if (call < 0 && lexemes.length === 3) strings.push(lexemes[2]?.text ?? '');
    if (call < 0) assign(variables, lexemes);
    else if (!closed) {
      const problem = 'A PowerShell command has a quote or bracket that is never closed. Copy all of it again.';
      return { exchanges: [], end, problems: [problem] };
    } else {
      const { unused, ...sent } = requestOf(lexemes.slice(call + 1), variables);
      const exchanges = sent.request.url ? [{ ...sent, response: null, sentAt: null, messages: [] }] : [];
      return { exchanges, end, unused: [...unused, ...strings] };
    }
  }
  return { exchanges: [], end };
}

function assign(variables: Variables, [target, ...rest]: Lexeme[]): void {
  const [name = '', member] = target?.text.toLowerCase().split('.') ?? [];
  const [first = '', second = ''] = rest
    .filter(({ kind }) => kind !== 'mark')
    .filter(({ text }) => !/^(?:New-Object|System\.Net\.Cookie)$/i.test(text))
    .map((lexeme) => interpolate(lexeme, variables));
  const pairs = variables.get(name)?.pairs;
  if (member === undefined) variables.set(name, evaluate(rest.slice(1), variables));
  else if (member === 'useragent') pairs?.push(['User-Agent', first]);
  else if (member === 'cookies') pairs?.push(['Cookie', `${first}=${second}`]);
  else if (member === 'add') pairs?.push([first, second]);
}

/** Fills in the variables that the script itself has set. */
function interpolate(lexeme: Lexeme | undefined, variables: Variables): string {
  const text = lexeme?.text ?? '';
  if (lexeme?.kind !== 'word' && !lexeme?.expands) return text;
  let room = MAX_INTERPOLATED;
  return text.replace(/\$\w+/g, (name) => {
    const value = variables.get(name.toLowerCase())?.body;
    if (typeof value !== 'string' || value.length > room) return name;
    room -= value.length;
    return value;
  });
}

function evaluate(lexemes: Lexeme[], variables: Variables): Value {
  const textOf = (lexeme?: Lexeme): string => interpolate(lexeme, variables);
  const [first] = lexemes;
  if (first?.kind === 'mark' && first.text === '@{') {
    const pairs = lexemes.flatMap(({ kind, text }, at): Header[] =>
      kind === 'mark' && text === '=' ? [[textOf(lexemes[at - 1]), textOf(lexemes[at + 1])]] : [],
    );
    return { body: null, pairs };
  }
  const known = first?.kind === 'word' && variables.get(first.text.toLowerCase());
  if (known) return known;
  const text = textOf(lexemes.find(({ kind }) => kind === 'string') ?? first);
  const bytes = lexemes.some((lexeme) => /::FromBase64String$/i.test(lexeme.text)) ? fromBase64(text) : null;
  return { body: bytes === null ? text : bodyOf(fromByteString(bytes)), pairs: [] };
}

/** Each parameter's value by its name in lower case. The first value with no name is the address. */
function parametersOf(lexemes: Lexeme[], variables: Variables): Variables {
  const parameters: Variables = new Map();
  let name = '-uri';
  for (let at = 0; at < lexemes.length; ) {
    const from = at;
    const { kind, text } = lexemes[at] as Lexeme;
    let depth = 0;
    do {
      const lexeme = lexemes[at++] as Lexeme;
      if (lexeme.kind === 'mark') depth += Number(/[({]/.test(lexeme.text)) - Number(/[)}]/.test(lexeme.text));
    } while (depth > 0 && at < lexemes.length);
    if (kind === 'word' && text.startsWith('-')) name = SWITCH.test(text) ? '-uri' : text.toLowerCase();
    else {
      parameters.set(parameters.has(name) ? String(from) : name, evaluate(lexemes.slice(from, at), variables));
      name = '-uri';
    }
  }
  return parameters;
}

function requestOf(
  lexemes: Lexeme[],
  variables: Variables,
): Pick<Exchange, 'request' | 'missing'> & { unused: string[] } {
  const parameters = parametersOf(lexemes, variables);
  const take = (name: string): Value => {
    const value = parameters.get(name) ?? { body: null, pairs: [] };
    parameters.delete(name);
    return value;
  };
  const text = ({ body }: Value): string => (typeof body === 'string' ? body : '');

  // Chrome writes HTTP/2's pseudo-headers without their colon.
  const listed = take('-headers').pairs;
  const hasPseudo = PSEUDO_HEADERS.every((name) => listed.some(([other]) => other === name));
  const headers = listed.filter(([name]) => !(hasPseudo && PSEUDO_HEADERS.includes(name)));
  const session = take('-websession').pairs;
  const inSession = (name: string): string[] => session.filter(([other]) => other === name).map(([, value]) => value);
  addMissingHeader(headers, 'User-Agent', text(take('-useragent')) || inSession('User-Agent')[0]);
  addMissingHeader(headers, 'Cookie', inSession('Cookie').join('; '));
  addMissingHeader(headers, 'Content-Type', text(take('-contenttype')));

  const { body, pairs } = take('-body');
  const form = pairs.length > 0 ? new URLSearchParams(pairs as [string, string][]).toString() : null;
  const method = text(take('-method')).toUpperCase() || text(take('-custommethod')) || 'GET';
  const request = { method, url: text(take('-uri')), headers, body: body ?? form };
  const readsFile = lexemes.some(
    ({ kind, text }) => kind === 'word' && /^(?:-InFile|Get-Content|Get-Item)$/i.test(text),
  );
  return { request, ...(readsFile && { missing: [FILE_IS_MISSING] }), unused: [...parameters.values()].map(text) };
}
