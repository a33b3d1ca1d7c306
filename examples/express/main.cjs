const { join } = require("node:path");
const { createHost } = require("bundlehost");
const express = require("express");

const host = createHost({ bundles: [join(__dirname, "plugins")], watch: true });
host.on("error", (error) => console.error(error.message));

// Express cannot remove a route, so this one looks for the service "page.<name>" on each request.
const app = express();
app.all("/:name", (request, response, next) =>
  host.services
    .use(`page.${request.params.name}`, (handle) => handle(request, response, next))
    .catch((error) => (error.code === "SERVICE_NOT_FOUND" ? next() : next(error))),
);

host.start().then(() => {
  const server = app.listen(Number(process.env.PORT ?? 3000), "127.0.0.1", (error) => {
    if (error) throw error;
    console.log(`listening at http://127.0.0.1:${server.address().port}`);
  });
  for (const signal of ["SIGINT", "SIGTERM"]) process.once(signal, () => server.close(() => host.stop()));
});
