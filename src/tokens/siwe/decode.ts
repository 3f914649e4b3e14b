import { cutShort, type Damage, type Decoded, decoded, isBlank, type Span } from '../decoded.ts';
import { readHexSegment } from '../encoding/segment.ts';
import { SIGNATURE_BYTES } from '../ethereum/signature.ts';
import { MAX_TOKEN_LENGTH, TOO_LONG } from '../limits.ts';
import { type Fault, GREETING, readMessage } from './message.ts';

export interface SiweToken extends Decoded {
  message: string;
  signature: Uint8Array;
}

const OPENING = '{"message":"';
const MIDDLE = '","signature":"';
const CLOSING = '"}';

/** EIP-4361 does not say how the two travel. Wherever they are found, this usual JSON is the token's text. */
export const pairText = (message: string, signature: string): string => JSON.stringify({ message, signature });

function readPair(raw: string): [message: string, signature: string] | null {
  try {
    const { message, signature } = JSON.parse(raw);
    const isPair = typeof message === 'string' && typeof signature === 'string' && raw === pairText(message, signature);
    return isPair && message.includes(GREETING) ? [message, signature] : null;
  } catch {
    return null;
  }
}

function messageDamage(message: string, { line, wanted }: Fault): Damage {
  const lines = message.split('\n');
  const isCut = line >= lines.length;
  const before = lines.slice(0, line).join('\n') + (line > 0 && !isCut ? '\n' : '');
  return {
    kind: isCut ? 'cut-short' : 'corrupt',
    position: OPENING.length + JSON.stringify(before).length - 2,
    message: isCut
      ? `The message is cut short after line ${lines.length}: the next must be ${wanted}. Copy it again in full.`
      : `The message breaks EIP-4361 at line ${line + 1}, which must be ${wanted}. Make it with a SIWE library.`,
  };
}

export function decodeSiwe(raw: string): SiweToken | null {
  const pair = raw.startsWith(OPENING) ? readPair(raw) : null;
  if (!pair) return null;
  const [message, written] = pair;
  const start = raw.lastIndexOf(MIDDLE) + MIDDLE.length;
  const length = raw.length - CLOSING.length - start;
  const spans: Span[] = [
    ['separator', OPENING.length],
    ['claims', start - MIDDLE.length - OPENING.length],
    ['separator', MIDDLE.length],
    ['signature', length],
    ['separator', CLOSING.length],
  ];
  if (raw.length > MAX_TOKEN_LENGTH) {
    return { ...decoded('siwe', raw, {}, spans), damage: TOO_LONG, message, signature: new Uint8Array() };
  }
  const { claims, fault } = readMessage(message);
  const { value: signature, damage } = readHexSegment(raw, start, length);
  // A contract account can accept any bytes, and even none, but no wallet writes part of a key's signature.
  const isCut = written !== '0x' && signature.length < SIGNATURE_BYTES - 1;
  return {
    ...decoded('siwe', raw, claims, spans),
    damage: fault
      ? messageDamage(message, fault)
      : (damage ?? (isCut ? cutShort(raw, 'its signature is incomplete') : null)),
    redacted: isBlank(signature),
    isWhole: true,
    message,
    signature,
  };
}
