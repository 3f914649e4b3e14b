// Playwright runs this file. It is CommonJS, as the tests of most Playwright projects are.
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { expect, test } from 'countersign/playwright';

test.setTimeout(60_000);

test('a rental is denied, approved, reported on, audited and revoked', async ({ page, baseURL, countersign }) => {
  const play = () => page.getByRole('button', { name: 'Play' }).click();
  const says = (text: string) => expect(page.locator('#status')).toContainText(text, { timeout: 15_000 });
  await page.goto('/');
  await expect(countersign.approve({ timeout: 50 })).rejects.toThrow('must call requestLock()');
  await expect(countersign.revoke()).rejects.toThrow('no lock to revoke');
  await expect(countersign.audit()).rejects.toThrow('No request has carried a token');

  await page.getByRole('combobox').selectOption('plain');
  await play();
  expect(await countersign.deny()).toMatchObject({ origin: baseURL, reason: 'Play your rental' });
  await says('not approved');
  await play();
  await countersign.approve();
  await says('Playing.');

  const url = await page.locator('video').evaluate((video: HTMLVideoElement) => video.src);
  const token = /\w{100,}/.exec(url)[0];
  const report = await countersign.report();
  // Only a network rule confirms a video element's request, so this shows that we see the headers as sent.
  const played = report.requests.find((request) => request.url.includes('.mp4'));
  expect(played).toMatchObject({ status: 206, refusal: null });
  expect(played.tokens.map((index) => report.tokens[index].verdict)).toEqual(['valid', 'valid']);
  expect(report.tokens[0].claims.cnf).toMatchObject({ aek: expect.stringMatching(/^0x[\da-f]{40}$/i) });

  const audit = await countersign.audit(/127\.0\.0\.1/);
  expect(audit).toPassAudit();
  expect(audit.results.map(({ variation }) => variation)).toContain('stale-confirmation');
  expect(audit.notes.join()).toMatch(/Not tested: expired.*signerKey/);
  const noMatch = await countersign.audit('no-such-file').catch(String);
  expect(noMatch).toContain('The latest with one are');
  await expect(countersign.audit('', { signerKey: '' })).rejects.toThrow('signerKey');
  const attached = test.info().attachments.map(({ body }) => String(body));
  expect(JSON.stringify([report, audit, noMatch, attached])).not.toContain(token.slice(0, 60));

  await countersign.revoke(baseURL);
  await says('The lock has ended');
  await page.evaluate((url) => fetch(`${url}&again`).then((response) => response.text()), url);
  expect((await countersign.report()).requests.at(-1)).toMatchObject({
    status: 401,
    refusal: expect.stringContaining('confirmation'),
  });
  expect(page.context().pages()).toEqual([page]);
});

test.describe('a site that is off by default', () => {
  const cookie = { name: 'session', value: 'b7Qx92LmZp04TnVw', domain: 'shop.localhost', path: '/', expires: -1 };
  test.use({
    locale: 'fr-FR',
    storageState: { cookies: [{ ...cookie, httpOnly: false, secure: false, sameSite: 'Lax' }], origins: [] },
  });

  test('is on for its first script, with its audiences and the project’s options', async ({ page, countersign }) => {
    const server = createServer((_, response) => {
      response.setHeader('Content-Type', 'text/html').end('<script>document.title = typeof countersign</script>');
    });
    await new Promise<void>((resolve) => server.listen(0, '127.0.0.1', resolve));
    const on = (name: string) => `http://${name}.localhost:${(server.address() as AddressInfo).port}`;
    const ask = `countersign.requestLock({ audiences: ['${on('media')}'] }).then(({ aek }) => aek)`;
    try {
      await page.goto(`${on('shop')}/?echo=${cookie.value}`);
      await expect(page).toHaveTitle('object');
      expect(await page.evaluate('[navigator.language, document.cookie]')).toEqual([
        'fr-FR',
        `session=${cookie.value}`,
      ]);
      expect(JSON.stringify(await countersign.report())).not.toContain(cookie.value);

      const [first, asked] = await Promise.all([page.evaluate(ask), countersign.approve({ remember: true })]);
      expect(asked.audiences).toEqual([on('media')]);
      await countersign.revoke();
      expect(await page.evaluate(ask)).not.toBe(first);

      await countersign.turnOn(on('player'));
      await page.setContent(`<iframe src="${on('player')}"></iframe><iframe src="${on('advert')}"></iframe>`);
      const titleOf = (name: string) => page.frame({ url: `${on(name)}/` }).title();
      expect([await titleOf('player'), await titleOf('advert')]).toEqual(['object', 'undefined']);
      await expect(countersign.turnOn('http://shop.example')).rejects.toThrow('Use HTTPS');
    } finally {
      server.closeAllConnections();
      server.close();
    }
  });
});
