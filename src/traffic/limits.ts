export const MAX_FILE_BYTES = 256 * 1024 * 1024;

/** What to tell someone whose file is past the limit. */
export function tooLarge(name: string): string {
  return `${name} is larger than the limit of 256 MB. Split it, or filter the requests before you export them.`;
}
