import { MAX_BODY_BYTES } from '../inspector/log/cap.ts';

export type NetworkEntry = chrome.devtools.network.Request;

const WITHOUT_TOKENS = /^(?:image|video|audio|font)\/(?!.*mpegurl)|css|wasm/i;
const PATIENCE_MS = 10_000;

function mayHoldToken({ response: { status, content } }: NetworkEntry): boolean {
  const hasBody = status >= 200 && status !== 204 && content.size !== 0;
  return hasBody && !content.text && content.size <= MAX_BODY_BYTES && !WITHOUT_TOKENS.test(content.mimeType ?? '');
}

/** The entry with its response body, or null. `getContent` may never answer, so nothing must wait on this. */
export function withBody(entry: NetworkEntry): Promise<object | null> {
  if (!mayHoldToken(entry) || !entry.getContent) return Promise.resolve(null);
  return new Promise((resolve) => {
    const timer = setTimeout(resolve, PATIENCE_MS, null);
    // The second value is an encoding in Chromium. Firefox gives the media type, which reads as plain text.
    entry.getContent((text, encoding) => {
      clearTimeout(timer);
      const isUsable = text && text.length <= MAX_BODY_BYTES;
      resolve(isUsable ? { ...entry, response: { ...entry.response, content: { text, encoding } } } : null);
    });
  });
}
