// The one list of names, for headers, parameters, fields, elements and claims. A name is matched in lower case with
// no punctuation and no number at its end, so that `X-Api-Key`, `api_key` and `apiKey2` are one.

export const REDACTED = 'REDACTED';

const ending = (...words: string[]): RegExp => new RegExp(`(?:${words.join('|')})$`);

const SECRET_ENDING = ending(
  'tokens?|jwt|bearer|auth|authori[sz]ation|authentication|^authenticate|credentials?|creds|assertion|ticket|dpop|cookies?',
  'secrets?|pass(?:word|wd|wort|phrase|code)s?|pwd|mnemonic|(?:seed|recovery|secret)(?:phrase|words)|codeverifier',
  '(?:account|admin|api|access|app|application|auth|client|consumer|deploy|encryption|ephemeral|functions|hmac)keys?',
  '(?:licen[sc]e|master|private|priv|role|secret|service|session|shared|signer|signing|ssh|stream|subscription)keys?',
  '(?:access|auth|authori[sz]ation|backup|device|mfa|2fa|onetime|otp|pin|recovery|security|sms|verification)codes?',
  'session|sess(?:ion)?id|csrf|xsrf|signature|hmac|saml(?:response|art)|(?:security|secret)answers?',
  '(?:admin|db|ftp|key|mail|require|root|smtp|ssh|store|user)pass|^pass(?:in|out)|masterauth',
  'secretkeybase|keydata|dockerconfigjson|cardnumber|cvv|cvc',
);
/** Too short to tell at the end of another word, as in `bypass`: these count only as a name's last word. */
const SECRET_WORD = /^(?:pass|pw|psw|psk|sid|sig|otp|totp|pin|hdnts|hdnea|zuid)$/;
/** Says which one, or in what form, and leaves a secret a secret: `password_confirmation`, `tokenValue`. */
const QUALIFIER = ending(
  'confirm(?:ation)?|repeat|again|new|old|current|value|string|text|plain|raw|hash|hex|pem|b|base|header',
  'prod(?:uction)?|live|stag(?:e|ing)|dev|test|qa|uat|ci|local|sandbox|primary|secondary|admin|root',
  '(?<=password|secret|token|key)for[a-z]{2,24}',
);
/** Anywhere in a name, these make a random value a secret: `secret_id`, `TOKEN_GITHUB`. */
const HINT = /secret|passw|token|apikey|credential|^(?:code|seed)$|(?<!public|pub|idempotency|websocket)keys?$/;
/** Secrets in a URL or a form. In JSON these names mostly hold error codes and the keys of maps. */
const SECRET_PARAMETER = /^(?:code|key)$/;
/** RFC 7518, section 6: the private members of a JWK. */
const PRIVATE_MEMBER = /^(?:d|p|q|dp|dq|qi|k|oth|priv)$/;
const DESCRIPTION = ending(
  'type|kind|name|user|login|email|role|url|uri|endpoint|host|domain|path|port|region|method|scheme|mode|provider',
  'scopes?|issuer|audience|clientid|userid|alg|algorithm|samesite|enabled|required|description|format|xmlns[a-z]*',
  '(?:expires|expiry|expiration|created|updated|issued)(?:at|in|on|date|time)?|timeout|ttl|maxage|length',
);
const LABEL = ending('name|key|type|kind|field|label|header|param|parameter|property|variable|^id|^k|^n');
const LABELLED = ending('values?|data|^val|^v|^content|^text|^default|^answer|^payload');

const COMPLAINT =
  /^(?:expired|invalid|missing|malformed|revoked|failed|required|signature|token|jwt|the|not?)(?: [a-z]{1,16}){0,12}\.?$/i;

const MAX_NAME = 96;

function plain(name: string): string {
  return name
    .slice(-MAX_NAME)
    .toLowerCase()
    .replace(/%[\da-f]{2}|[^a-z\d]/g, '')
    .replace(/\d{1,8}$/, '');
}

/** Whether a name says that its value is a secret. */
export function isSecretName(name: string): boolean {
  const word = plain(name);
  // It only allows credentials.
  if (word.startsWith('accesscontrol')) return false;
  const stem = word.replace(QUALIFIER, '');
  if (SECRET_ENDING.test(word) || (stem !== word && SECRET_ENDING.test(stem))) return true;
  const last = /(?:[A-Z]?[a-z]+|[A-Z]+)(?=[^A-Za-z]*$)/.exec(name.slice(-16))?.[0] ?? '';
  return SECRET_WORD.test(last.toLowerCase());
}

export const isSecretParameter = (name: string): boolean => SECRET_PARAMETER.test(plain(name));

/** `key` and `STRIPE_KEY` may hold a secret or the name of a thing, and only the value tells which. */
export function isKeyName(name: string): boolean {
  const word = plain(name);
  return (HINT.test(word) || HINT.test(word.replace(QUALIFIER, ''))) && !DESCRIPTION.test(word);
}

/** `invalid token: signature has expired` is what a bug report is about. A password could be such a phrase. */
export const isComplaint = (name: string, value: string): boolean =>
  /(?:^| )(?:token|jwt|signature|session)$/i.test(name.slice(-MAX_NAME)) && COMPLAINT.test(value);

export const isPrivateMember = (name: string): boolean => PRIVATE_MEMBER.test(name);

/** Inside a secret, such a field only describes it: `credentials: { type, username }`. */
export const isDescription = (name: string): boolean => DESCRIPTION.test(plain(name));

/** A field whose value names its sibling: the first in `{ name: 'password', value: '…' }`. */
export const isLabel = (name: string): boolean => LABEL.test(plain(name));

/** The field that a label names. */
export const isLabelled = (name: string): boolean => LABELLED.test(plain(name));
