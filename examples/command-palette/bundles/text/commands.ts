export function shout(input: string): string {
  return input.toUpperCase();
}

export function count(input: string): string {
  return String(input.split(/\s+/).filter(Boolean).length);
}
