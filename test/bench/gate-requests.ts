// The costliest requests that we know of. Each fills one or more of the gate's limits.
import { randomBytes } from 'node:crypto';
import { deflateRawSync, inflateRawSync } from 'node:zlib';
import { encode, Tagged } from 'cborg';
import { signConfirmation } from '../../src/schemes/app-lock/confirmation.ts';
import { signEat } from '../../src/tokens/eat/sign.ts';
import { addressOf, generateKey } from '../../src/tokens/ethereum/address.ts';
import { bodyOf, emptyBlocks, inClientToken, spell, stranger, wrapped } from '../gate/forgeries.ts';
import { accessToken, issuerKey, SPACE } from '../support/tokens.ts';
import { base64, bytes, eat } from '../tokens/by-hand.ts';

type Asked = readonly [url: string, authorization: string];

const key = generateKey();
const locked = accessToken({ cnf: { aek: addressOf(key) } });
export const lockedPair = (): Asked => [
  `/v?authorization=${locked}`,
  `confirmation ${signConfirmation(key, Date.now(), 300_000)}`,
];

const bearer = (...tokens: string[]): Asked => ['/v', `Bearer ${tokens}`];
const several = (count: number, make: (index: number) => string) => Array.from({ length: count }, (_, at) => make(at));
const beside = (confirmations: string[]): Asked => [`/v?authorization=${locked}`, `confirmation ${confirmations}`];

export function costlyRequests(): [string, Asked][] {
  const signature = bodyOf(locked).subarray(0, 65);
  const bomb = (index: number, size: number) => deflateRawSync(`{"a":[${'{},'.repeat(size / 3)}${index}]}`);
  const open = accessToken();
  const personal = (index: number) =>
    signEat({ type: 'client-signed', claims: { spc: SPACE, sub: `${index}` }, signature: 'p' }, issuerKey);
  /** Near 1 KB, with a number that takes the slower JSON parser. */
  const clutter = (index: number) => ({ index, big: 2 ** 60, list: Array(280).fill({}) });
  const ids = (index: number) => encode({ index, list: Array(4).fill(new Tagged(40, Buffer.alloc(240, 4))) });
  const tinyIds = (index: number) => encode({ index, list: Array(190).fill(new Tagged(40, Buffer.of(4, 4))) });
  const thrice = (index: number) =>
    [1, 2, 3].reduce((token) => wrapped(token, { spc: SPACE, ...clutter(index) }, true), open);
  const noise = randomBytes(5400);
  /** Compressed, and then padded as far as the gate allows. */
  const padded = (data: Uint8Array) => bytes(deflateRawSync(data), noise).subarray(0, data.length + 128);
  /** A personal signature does not cover the compression, so anyone can pad a copied token. */
  const paddedCopy = (index: number) => {
    const body = bodyOf(personal(index));
    return spell('acspjc', body.subarray(0, 65), padded(inflateRawSync(body.subarray(65))));
  };
  const adr = Buffer.from(stranger.address.slice(2), 'hex').toString('base64');
  const fullData = padded(Buffer.from(JSON.stringify({ spc: SPACE, adr, ...clutter(0) })));
  const stuffed = (token: string) => [1, 2, 3].reduce((inner) => inClientToken(inner, fullData, 'jc', true), token);
  const signed = (data: Uint8Array) => spell('accscc', signature, deflateRawSync(data));

  return [
    [
      '8 compressed tokens from an untrusted key',
      bearer(...several(8, (at) => spell('acssjc', signature, bomb(at, 400_000)))),
    ],
    [
      'A personal signature over 16 KB',
      bearer(spell('acspjc', signature, deflateRawSync(bytes(noise, Buffer.alloc(10_900))))),
    ],
    ['A personal signature over 190 Huffman tables', bearer(spell('acspjc', signature, emptyBlocks(190)))],
    [
      'An untrusted token of short ids, in 3 wrappers of them',
      bearer(
        [1, 2, 3].reduce(
          (token, at) => inClientToken(token, deflateRawSync(tinyIds(at)), 'cc'),
          spell('acsscc', signature, deflateRawSync(tinyIds(0))),
        ),
      ),
    ],
    ['8 KB of broken JSON', bearer(btoa(`{"qid":"iq__1","a":[${'1234567890123456,{},'.repeat(300)}`))],
    ['8 KB of legacy JSON', bearer(base64({ qspace_id: SPACE, big: 2 ** 60, ctx: { a: Array(2000).fill({}) } }))],
    ['16 KB of commas', ['/v', `Bearer ${'a,'.repeat(8000)}`]],
    ['16 KB of bad escapes', [`/v?${`authorization=%${'+'.repeat(980)}&`.repeat(15)}`, '']],
    ['16 KB of near misses in the path', [`/t/eyJ${'a'.repeat(1000)}.`.repeat(16), '']],
    [
      'A copied token, and 7 confirmations of 1 KB of JSON',
      beside(several(7, (at) => eat('accsjc', JSON.stringify(clutter(at)), stranger))),
    ],
    ['A copied token, and 7 confirmations of long ids', beside(several(7, (at) => signed(ids(at))))],
    ['A copied token, and 7 confirmations of short ids', beside(several(7, (at) => signed(tinyIds(at))))],
    ['A copied token, and a confirmation of 7 KB', beside([spell('accsjc', signature, noise)])],
    ['8 copied tokens', bearer(...several(8, personal))],
    ['Copied tokens, each in 3 signed wrappers', bearer(...several(5, thrice))],
    [
      'Copied tokens, each in a wrapper of short ids',
      bearer(
        ...several(8, (at) =>
          inClientToken(
            open,
            deflateRawSync(encode({ spc: SPACE, list: Array(180).fill(new Tagged(40, Buffer.of(4, at))) })),
            'cc',
            false,
          ),
        ),
      ),
    ],
    [
      'A copied token, padded to 8 KB inside 3 wrappers',
      bearer(
        [1, 2, 3].reduce(
          (token) => wrapped(token, { spc: SPACE }, true),
          spell('acspjc', bodyOf(personal(0)), noise.subarray(0, 5200)),
        ),
      ),
    ],
    [
      'A padded copy in 3 full wrappers, and 4 confirmations',
      [`/v?authorization=${stuffed(paddedCopy(0))}`, `confirmation ${several(4, (at) => signed(tinyIds(at)))}`],
    ],
    ['7 padded copies, and one in 3 full wrappers', bearer(...several(7, paddedCopy), stuffed(paddedCopy(7)))],
  ];
}
