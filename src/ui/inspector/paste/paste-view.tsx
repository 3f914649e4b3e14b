import type { VNode } from 'preact';
import { useEffect, useRef } from 'preact/hooks';
import { READABLE_FORMATS } from '../../../tokens/readable.ts';
import { Split } from '../list/split.tsx';
import { openFile } from '../open-file.ts';
import { chooseFile } from '../widgets/fields.tsx';
import { Empty } from '../widgets/layout.tsx';
import { PastedContents } from './contents.tsx';
import { inspectText, pasted, pastedText } from './pasted.ts';

function Welcome(): VNode {
  return (
    <Empty title="Paste anything that holds a token">
      <p>
        A token alone, or a URL, a header, a log, a cURL command or a HAR file. Countersign reads {READABLE_FORMATS},
        and verifies them on this machine.
      </p>
      <button type="button" onClick={() => chooseFile((file) => openFile(file.name, file))}>
        Open a file…
      </button>
    </Empty>
  );
}

export function PasteView(): VNode {
  const field = useRef<HTMLTextAreaElement>(null);
  const text = pastedText.value;
  const result = pasted.value;
  useEffect(() => {
    // Someone who arrows along the tabs keeps the focus there.
    if (!text && !document.activeElement?.matches(':focus-visible')) field.current?.focus();
  }, []);

  const input = (
    <textarea
      ref={field}
      id="pasted"
      class="editor"
      aria-label="Text to inspect"
      placeholder="Paste here, or drop a file"
      autocomplete="off"
      spellcheck={false}
      value={text}
      onInput={(event) => inspectText(event.currentTarget.value)}
    />
  );
  return <Split list={input} detail={text.trim() && result ? <PastedContents {...result} /> : <Welcome />} />;
}
