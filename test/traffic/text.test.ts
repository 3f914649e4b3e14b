import { expect, test } from 'vitest';
import { decodeText, readText } from '../../src/traffic/read/text.ts';

const TEXT = 'Café “token” = 1\r\n';
const utf16 = (text: string) => Buffer.from(text, 'utf16le');

test.each([
  ['UTF-8', Buffer.from(TEXT)],
  ['UTF-8 with a mark', Buffer.from(`\uFEFF${TEXT}`)],
  ['UTF-16LE', utf16(TEXT)],
  ['UTF-16LE with a mark', utf16(`\uFEFF${TEXT}`)],
  ['UTF-16BE', utf16(TEXT).swap16()],
  ['UTF-16BE with a mark', utf16(`\uFEFF${TEXT}`).swap16()],
  ['Windows-1252', Buffer.from('Caf\xe9 \x93token\x94 = 1\r\n', 'latin1')],
])('reads %s', (_, bytes) => {
  expect(decodeText(bytes)).toBe(TEXT);
});

const TOKEN = 'a-token-of-more-than-32-characters';

test.each([
  ['Russian in UTF-16LE', utf16(`${'почему не работает '.repeat(300)}${TOKEN}`), `работает ${TOKEN}`],
  ['Chinese in UTF-16BE', utf16(`${'请查看令牌'.repeat(900)}${TOKEN}`).swap16(), `令牌${TOKEN}`],
  ['Shift JIS', Buffer.from(`\x83\x67\x81\x5b\x81\x75${TOKEN}\x81\x76`, 'latin1'), `トー「${TOKEN}」`],
  ['GBK', Buffer.from(`\xc1\xee\xc5\xc6\xca\xc7${TOKEN}`, 'latin1'), `令牌是${TOKEN}`],
  ['Windows-1252 that could be GBK', Buffer.from('Gr\xfc\xdfe, M\xfcller', 'latin1'), 'Grüße, Müller'],
  ['UTF-16 appended to UTF-8', Buffer.concat([Buffer.from('started\r\n'.repeat(500)), utf16(TOKEN)]), `\n${TOKEN}`],
])('reads %s', (_, bytes, end) => {
  expect(decodeText(bytes).slice(-end.length)).toBe(end);
});

test('keeps UTF-8 that is cut inside a character', () => {
  expect(decodeText(Buffer.from('Café ☕').subarray(0, -1))).toBe('Café \uFFFD');
});

test('reads an empty file', () => {
  expect(decodeText(new Uint8Array())).toBe('');
});

test.each([
  ['Windows-1251', 'c8e2e0ed20cfe5f2f0eee2', 'Иван Петров'],
  ['Windows-1251', 'cceef1eae2e0', 'Москва'],
  ['Windows-949', 'b1e8c3b6bcf620bcadbfef', '김철수 서울'],
  ['GBK', 'd5c5c8fdb7e1', '张三丰'],
  ['Windows-1252', '5a6feb', 'Zoë'],
])('reads %s, and says that it guessed', (name, hex, words) => {
  const { text, doubt } = readText(Buffer.concat([Buffer.from('{\n"name": "'), Buffer.from(`${hex}227d`, 'hex')]));
  expect(text).toBe(`{\n"name": "${words}"}`);
  expect(doubt).toMatch(new RegExp(`^Line 2 .* guessed to be ${name}\\. Save`));
});

test('names a bad byte, and takes no offence at U+FFFD itself', () => {
  const sound = Buffer.from('Zoë Müller ☕ 😀 \uFFFD\n\n');
  expect(readText(sound).doubt).toBeNull();
  expect(readText(Buffer.concat([sound, Buffer.of(0xff)])).doubt).toMatch(/^Line 3 has the byte 0xFF.*U\+FFFD/);
  expect(readText(utf16('\uFEFFa\n\ud800b')).doubt).toMatch(/^Line 2 .* not UTF-16/);
});
