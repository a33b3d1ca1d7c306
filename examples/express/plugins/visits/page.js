export function start({ services, handover, onHandover }) {
  let visits = handover ?? 0;
  onHandover(() => visits);
  services.register("page.visits", (_request, response) => response.json({ visits: ++visits }));
}
