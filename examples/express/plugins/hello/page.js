export function start({ services }) {
  services.register("page.hello", (request, response) => {
    response.type("text").send(`Hello, ${request.query.name ?? "world"}\n`);
  });
}
