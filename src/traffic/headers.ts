import type { Header, HttpRequest } from './exchange.ts';

/** Every value of a header. `name` is in lower case. */
export function headerValues(headers: readonly Header[], name: string): string[] {
  return headers.filter((header) => isNamed(header, name)).map(([, value]) => value);
}

/** The first value of a header. `name` is in lower case. */
export function headerValue(headers: readonly Header[], name: string): string | undefined {
  for (const header of headers) if (isNamed(header, name)) return header[1];
  return undefined;
}

/** Adds a header, unless it is there already or there is no value. */
export function addMissingHeader(headers: Header[], name: string, value: string | undefined): void {
  if (value && headerValue(headers, name.toLowerCase()) === undefined) headers.push([name, value]);
}

/** `wanted` is in lower case. The lengths come first, which spares most names a copy in lower case. */
export const isNamed = (header: Header, wanted: string): boolean =>
  header[0].length === wanted.length && header[0].toLowerCase() === wanted;

/** Sets the first header of this name where it stands, or adds one. */
export function withHeader(request: HttpRequest, name: string, value: string): HttpRequest {
  const at = request.headers.findIndex((header) => isNamed(header, name.toLowerCase()));
  const header: Header = [request.headers[at]?.[0] ?? name, value];
  return { ...request, headers: at < 0 ? [...request.headers, header] : request.headers.with(at, header) };
}

/** A browser asks leave for a request with its address alone: a preflight has neither its method nor its headers. */
export const isPreflight = ({ method, headers }: HttpRequest): boolean =>
  method === 'OPTIONS' && !!headerValue(headers, 'access-control-request-method');
