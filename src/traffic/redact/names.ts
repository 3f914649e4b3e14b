/** Matched against a name in lower case with no punctuation, so that `X-Api-Key`, `api_key` and `apiKey` are one. */
const SECRET_ENDING = new RegExp(
  `(?:${[
    'tokens?|jwt|bearer|auth|authori[sz]ation|authentication|credentials?|assertion|ticket|dpop|cookies?',
    'secrets?|pass(?:word|wd|phrase|code)\\d?|passwordconfirm(?:ation)?|pwd|mnemonic|seedphrase|codeverifier',
    '(?:api|access|app|auth|client|encryption|ephemeral|functions|license|master|private|priv|secret|session|signer|signing|subscription)keys?',
    'session|sess(?:ion)?id|csrf|xsrf|signature|hmac|samlresponse',
  ].join('|')})$`,
);
const SECRET_NAME = /^(?:pass|sid|sig|otp|totp|pin|hdnts|hdnea|zuid)$/;
/** Secrets in a URL or a form. In JSON these names mostly hold error codes and the keys of maps. */
const SECRET_PARAMETER = /^(?:code|key)$/;

const plain = (name: string): string => name.toLowerCase().replace(/%[\da-f]{2}|[^a-z\d]/g, '');

/** Whether a header's or a field's name says that its value is a secret. */
export function isSecretName(name: string): boolean {
  const word = plain(name);
  // These two only ask for credentials, or allow them.
  if (word.startsWith('accesscontrol') || word.endsWith('authenticate')) return false;
  return SECRET_NAME.test(word) || SECRET_ENDING.test(word.slice(-24));
}

export function isSecretParameter(name: string): boolean {
  return SECRET_PARAMETER.test(plain(name)) || isSecretName(name);
}
