import type { IncomingMessage, Server } from "node:http";

/** The URL at which this machine reaches a bound address, with no slash at the end. */
export function originOf(scheme: string, bound: { address: string; port: number }): string;

/** Whether the request asks for a WebSocket, and Node has given up its socket for that. */
export function isHandshake(request: IncomingMessage): boolean;

/** Has the server emit the wanted WebSocket handshakes as requests. Any other upgrade goes where it went before. */
export function takeHandshakes(server: Server, isWanted: (request: IncomingMessage) => Promise<boolean>): void;
