export function editToken(_raw: string): void {}
