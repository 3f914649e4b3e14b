import { getPrompt } from '../../protocol/lock-endpoints.ts';
import { ask } from '../kit/ask.ts';
import { mountPage } from '../kit/page.tsx';
import { t } from '../kit/text.ts';
import './approval.css';
import { Approval } from './approval.tsx';

const promptId = new URLSearchParams(location.search).get('prompt') ?? '';

void ask(getPrompt, { promptId }).then((prompt) =>
  mountPage(
    t('approvalWindow'),
    prompt ? (
      <Approval promptId={promptId} prompt={prompt} />
    ) : (
      <main>
        <h1>{t('approvalGone')}</h1>
      </main>
    ),
  ),
);
