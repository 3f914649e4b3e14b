export function SignView() {
  return null;
}
