import { type ComponentChild, type JSX, render } from 'preact';
import './kit.css';
import { t } from './text.ts';

export function mountPage(title: string, page: ComponentChild): void {
  document.title = title;
  document.documentElement.lang = t('language');
  render(page, document.body);
}

export function Logo({ size = 22 }: { size?: number }): JSX.Element {
  return <img src="/icons/icon.svg" alt="" width={size} height={size} />;
}
