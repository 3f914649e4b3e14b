export interface FormField {
  name: string;
  value: string;
  fileName?: string;
  contentType?: string;
}

/** RFC 7578, for captures that list a form's fields and not its bytes. */
export function encodeMultipart(fields: readonly FormField[], boundary: string): string {
  const quote = (text: string): string => `"${text.replace(/["\r\n]/g, encodeURIComponent)}"`;
  const parts = fields.map(({ name, value, fileName, contentType }) => {
    const file = fileName ? `; filename=${quote(fileName)}` : '';
    const type = contentType ? `\r\nContent-Type: ${contentType}` : '';
    return `--${boundary}\r\nContent-Disposition: form-data; name=${quote(name)}${file}${type}\r\n\r\n${value}\r\n`;
  });
  return `${parts.join('')}--${boundary}--\r\n`;
}
