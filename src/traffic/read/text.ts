const SAMPLE_BYTES = 4096;
const SEARCH_BYTES = 1 << 20;
/** ASCII as UTF-16 writes it, and as other encodings do. */
const WIDE_RUN = /(?:[\t\n\r -~]\0){16}/;
const NARROW_RUN = /[ -~]{32}/;

/** Bytes as an editor would show them: UTF-8 or UTF-16, with or without a byte-order mark, else a legacy code page. */
export function decodeText(bytes: Uint8Array): string {
  const wide = utf16Order(bytes) ?? foreignUtf16Order(bytes);
  if (wide) return new TextDecoder(wide).decode(bytes);
  const utf8 = new TextDecoder().decode(bytes);
  const text = !utf8.includes('\uFFFD') || isMostlyUtf8(utf8) ? utf8 : decodeLegacy(bytes);
  // Windows PowerShell's >> appends UTF-16 to a file of any encoding.
  return text.includes('\0') && WIDE_RUN.test(text)
    ? text.replace(/\0(?:(?<=[^\0]\0[^\0]\0)|(?<=[^\0]\0)(?=[^\0]\0))/g, '')
    : text;
}

/** In East Asian code pages the second byte of a character can be a letter, which would run into a token beside it. */
function decodeLegacy(bytes: Uint8Array): string {
  const twoByte = (encoding: string, script: RegExp): string | null => {
    try {
      const text = new TextDecoder(encoding, { fatal: true }).decode(bytes);
      return script.test(text) ? text : null;
    } catch {
      return null;
    }
  };
  return (
    twoByte('shift_jis', /[\u3041-\u30fc]{2}/) ??
    twoByte('gbk', /[\u4e00-\u9fff]{3}/) ??
    // Without `stream`, some Node versions read this code page as Latin-1, and lose its quotes and dashes.
    new TextDecoder('windows-1252').decode(bytes, { stream: true })
  );
}

/** Text in another script has few zero bytes, but a token in it has them. */
function foreignUtf16Order(bytes: Uint8Array): 'utf-16le' | 'utf-16be' | null {
  const sample = bytes.subarray(0, SEARCH_BYTES);
  if (!sample.includes(0)) return null;
  const text = new TextDecoder('latin1').decode(sample);
  const run = NARROW_RUN.test(text) || text.includes('\r\n') ? null : WIDE_RUN.exec(text);
  return run && (run.index % 2 === 0 ? 'utf-16le' : 'utf-16be');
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
