import type { VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import { failure } from '../state.ts';
import { IconButton } from './icon.tsx';

/** DevTools denies its extension frames `navigator.clipboard`, but not the older command. */
export function copyText(text: string): boolean {
  const fill = (event: ClipboardEvent): void => {
    event.clipboardData?.setData('text/plain', text);
    event.preventDefault();
  };
  document.addEventListener('copy', fill);
  const isCopied = document.execCommand('copy');
  document.removeEventListener('copy', fill);
  return isCopied;
}

export function CopyButton({ label, text, asIcon }: { label: string; text(): string; asIcon?: boolean }): VNode {
  const [isDone, setDone] = useState(false);
  useEffect(() => {
    const timer = isDone ? setTimeout(setDone, 1200, false) : undefined;
    return () => clearTimeout(timer);
  }, [isDone]);

  function copy(): void {
    if (copyText(text())) setDone(true);
    else failure.value = 'The browser refused to copy. Select the text, and copy it with the keyboard.';
  }

  if (asIcon) return <IconButton icon={isDone ? 'tick' : 'copy'} label={isDone ? 'Copied' : label} onClick={copy} />;
  return (
    <button type="button" class="quiet copy" data-label={label} aria-label={isDone ? 'Copied' : label} onClick={copy}>
      {isDone ? 'Copied' : label}
    </button>
  );
}
