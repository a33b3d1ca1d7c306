const { createServer } = require("node:http");
const { join } = require("node:path");
const { createHost } = require("bundlehost");
const { mount } = require("bundlehost/bundles/http/mount.js");
const express = require("express");

const host = createHost({
  bundles: ["npm:bundlehost/manifests/console.yaml", join(__dirname, "plugins")],
  config: { "bundlehost.http": { listen: false } },
  watch: true,
});
host.on("error", (error) => console.error(error.message));

const app = express();
const server = createServer(app);
app.use(mount(host, server, "/admin"));

// Express cannot remove a route, so this one looks for the service "page.<name>" on each request.
app.all("/:name", (request, response, next) =>
  host.services
    .use(`page.${request.params.name}`, (handle) => handle(request, response, next))
    .catch((error) => (error.code === "SERVICE_NOT_FOUND" ? next() : next(error))),
);

host.start().then(() => {
  server.listen(Number(process.env.PORT ?? 3000), "127.0.0.1", () => {
    console.log(`listening at http://127.0.0.1:${server.address().port}`);
  });
  for (const signal of ["SIGINT", "SIGTERM"]) process.once(signal, () => host.stop().then(() => server.close()));
});
