export default function now(): string {
  return new Date().toISOString();
}
