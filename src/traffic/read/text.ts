const SAMPLE_BYTES = 4096;

/** Bytes as an editor would show them: UTF-8 or UTF-16, with or without a byte-order mark, else Windows-1252. */
export function decodeText(bytes: Uint8Array): string {
  const wide = utf16Order(bytes);
  if (wide) return new TextDecoder(wide).decode(bytes);
  const text = new TextDecoder().decode(bytes);
  if (!text.includes('\uFFFD') || isMostlyUtf8(text)) return text;
  // Without `stream`, some Node versions read this code page as Latin-1, and lose its quotes and dashes.
  return new TextDecoder('windows-1252').decode(bytes, { stream: true });
}

/** The text of bytes that are exactly UTF-8, a byte-order mark included; else null. */
export function exactUtf8(bytes: Uint8Array): string | null {
  try {
    return new TextDecoder('utf-8', { fatal: true, ignoreBOM: true }).decode(bytes);
  } catch {
    return null;
  }
}

export function utf16Order(bytes: Uint8Array): 'utf-16le' | 'utf-16be' | null {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return 'utf-16le';
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return 'utf-16be';
  // Our inputs are mostly ASCII, which UTF-16 writes with every other byte zero.
  const pairs = Math.min(bytes.length, SAMPLE_BYTES) >> 1;
  let lean = 0;
  for (let pair = 0; pair < pairs; pair++) lean += Number(bytes[2 * pair + 1] === 0) - Number(bytes[2 * pair] === 0);
  if (Math.abs(lean) * 2 <= pairs) return null;
  return lean > 0 ? 'utf-16le' : 'utf-16be';
}

/** A cut or a stray byte must not turn the rest of a UTF-8 file into another code page. */
function isMostlyUtf8(text: string): boolean {
  let balance = 0;
  for (let index = 0; index < text.length; index++) {
    const code = text.charCodeAt(index);
    if (code > 0x7f) balance += code === 0xfffd ? -1 : 1;
  }
  return balance >= 0;
}
