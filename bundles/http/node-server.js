// What the bundle's own server and an app's have in common. Plain JavaScript, as Node itself loads it for mount.js.
import { ServerResponse } from "node:http";
import { Server as TlsServer } from "node:tls";

const LOOPBACK_OF_WILDCARD = { "0.0.0.0": "127.0.0.1", "::": "::1" };

export function originOf(scheme, { address, port }) {
  const reachable = LOOPBACK_OF_WILDCARD[address] ?? address;
  return `${scheme}://${reachable.includes(":") ? `[${reachable}]` : reachable}:${port}`;
}

export function isHandshake({ upgrade, method, headers }) {
  return upgrade === true && method === "GET" && headers.upgrade?.toLowerCase() === "websocket";
}

export function takeHandshakes(server, isWanted) {
  if (!server.listeners("upgrade").includes(ignoreUpgrade)) server.on("upgrade", ignoreUpgrade);
  // A listener could not keep the event from the app's own listeners, which would close a socket that they do not know.
  const emit = server.emit.bind(server);
  server.emit = (event, ...args) => {
    if (event !== "upgrade" || !isHandshake(args[0])) return emit(event, ...args);
    const [request, socket, head] = args;
    const destroy = () => socket.destroy();
    socket.on("error", destroy);
    void isWanted(request).then((wanted) => {
      if (socket.destroyed || socket.readableEnded) return destroy();
      if (wanted) return emitAsRequest(server, request, socket, head);
      socket.off("error", destroy);
      emit(event, ...args);
    });
    return true;
  };
}

/** As a request, a handshake passes the app's middleware, and can be refused with an ordinary response. */
function emitAsRequest(server, request, socket, head) {
  const response = new ServerResponse(request);
  // A client may have sent the handshake behind a request that has no answer yet.
  if (socket._httpMessage) return socket.destroy();
  if (head.length > 0) socket.unshift(head);
  response.shouldKeepAlive = false;
  response.assignSocket(socket);
  response.once("finish", () => socket.destroySoon());
  socket.on("drain", () => response.socket && response.emit("drain"));
  socket.once("end", () => response.socket?.destroy());
  server.emit("request", request, response);
}

/**
 * Node takes a request with an Upgrade header for an ordinary one only while nobody listens for upgrades. Some clients
 * offer HTTP/2 in that way with every request. So the server is given the connection again, without the offer.
 */
function ignoreUpgrade({ method, url, httpVersion, rawHeaders }, socket, head) {
  if (this.listenerCount("upgrade") > 1) return;
  const lines = [`${method} ${url} HTTP/${httpVersion}`];
  for (let index = 0; index < rawHeaders.length; index += 2)
    if (rawHeaders[index].toLowerCase() !== "upgrade") lines.push(`${rawHeaders[index]}:${rawHeaders[index + 1]}`);
  socket.unshift(Buffer.concat([Buffer.from(`${lines.join("\r\n")}\r\n\r\n`, "latin1"), head]));
  this.emit(this instanceof TlsServer ? "secureConnection" : "connection", socket);
}
