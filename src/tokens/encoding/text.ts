const encoder = new TextEncoder();
// A byte-order mark inside a token is part of what was signed.
const decoder = new TextDecoder('utf-8', { ignoreBOM: true });

/** Up to this length, copying ASCII takes less time than the call to the platform's encoder. */
const SHORT = 1024;

export function encodeUtf8(text: string): Uint8Array<ArrayBuffer> {
  if (text.length > SHORT) return encoder.encode(text);
  const bytes = new Uint8Array(text.length);
  for (let at = 0; at < text.length; at++) {
    const code = text.charCodeAt(at);
    if (code > 0x7f) return encoder.encode(text);
    bytes[at] = code;
  }
  return bytes;
}

export const decodeUtf8 = (bytes: Uint8Array): string => decoder.decode(bytes);
