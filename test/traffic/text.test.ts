import { expect, test } from 'vitest';
import { decodeText } from '../../src/traffic/read/text.ts';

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

test('keeps UTF-8 that is cut inside a character', () => {
  expect(decodeText(Buffer.from('Café ☕').subarray(0, -1))).toBe('Café \uFFFD');
});

test('reads an empty file', () => {
  expect(decodeText(new Uint8Array())).toBe('');
});
