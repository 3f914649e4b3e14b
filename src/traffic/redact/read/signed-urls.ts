// The signatures of signed URLs, known by their names and lengths. So they are found where no reader of parameters sees
// them whole: wrapped over lines, escaped for a shell, or escaped into the path of another URL.
import { undoEscapes } from '../../find/unescape.ts';
import type { Field } from '../fields.ts';

const BREAK = String.raw`(?:\r?\n[ \t>]{0,16})?`;
const spelled = (name: string): string => [...name].join(BREAK);
const run = (characters: string, count: string): string => `(?:${BREAK}[${characters}]){${count}}`;
const hex = (count: string): string => run('\\da-f', count);
const cloudFront = (count: string): string => run('a-z\\d~-', count);

const SHAPES: [name: string, value: string][] = [
  ['hmac=', `${hex('64')}|${hex('40')}|${hex('32')}`],
  ['sig=', run('a-z\\d+/', '43') + run('=', '0,1')],
  // CloudFront's with padding, Google's, CloudFront's without (RSA of 3072 bits, or ECDSA), and that of AWS.
  [
    'signature=',
    `${cloudFront('94,683')}${run('_', '1,2')}|${cloudFront('512')}|(?=${spelled('ME')})${cloudFront('92,96')}|${hex('64')}`,
  ],
  ['security-token=', `${run('a-z\\d+/=', '16,4096')}(?=${BREAK}&)`],
];
/** A value that goes on in the same line is of another kind, and is left to the other readers. */
const SIGNATURE = new RegExp(
  SHAPES.map(([name, value]) => `${spelled(name)}(?:${value})(?![\\w~+%-]|[/.=]\\w{8})`).join('|'),
  'gi',
);
/** Quoted-printable ends a broken line with an equals sign. */
const HINT = new RegExp(['sig', 'hmac'].map((name) => [...name].join(`=?${BREAK}`)).join('|'), 'i');

export function readSignedUrls(written: string): Field[] {
  if (!HINT.test(written)) return [];
  const { text, startOf, endOf } = undoEscapes(written);
  return Array.from(text.matchAll(SIGNATURE), ({ 0: field, index }) => {
    const [start, end] = [startOf(index + field.indexOf('=') + 1), endOf(index + field.length)];
    return {
      name: '',
      children: [{ name: '', value: { start, end, text: written.slice(start, end), isSecret: true } }],
    };
  });
}
