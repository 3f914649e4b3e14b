import { getPrompt } from '../../protocol/lock-endpoints.ts';
import { lackingAccess } from '../../protocol/replay-endpoints.ts';
import { ask } from '../kit/ask.ts';
import { mountPage } from '../kit/page.tsx';
import { t } from '../kit/text.ts';
import './approval.css';
import { Approval } from './approval.tsx';

const promptId = new URLSearchParams(location.search).get('prompt') ?? '';

void ask(getPrompt, { promptId }).then(async (prompt) => {
  const lacking = prompt ? await ask(lackingAccess, prompt.audiences).catch(() => []) : [];
  mountPage(
    t('approvalWindow'),
    prompt ? (
      <Approval promptId={promptId} prompt={prompt} browserWillAsk={lacking.length > 0} />
    ) : (
      <main>
        <h1>{t('approvalGone')}</h1>
      </main>
    ),
  );
});
