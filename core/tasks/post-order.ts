/** Every node reachable from the roots, each after those it leads to, as far as cycles allow. Needs no call stack. */
export function postOrder<N>(roots: Iterable<N>, next: (node: N) => readonly N[]): Map<N, readonly N[]> {
  const order = new Map<N, readonly N[]>();
  const seen = new Set<N>();
  const path: { node: N; edges: readonly N[]; at: number }[] = [];
  const enter = (node: N): void => {
    if (seen.has(node)) return;
    seen.add(node);
    path.push({ node, edges: next(node), at: 0 });
  };
  for (const root of roots) {
    enter(root);
    for (let top = path.at(-1); top; top = path.at(-1)) {
      if (top.at < top.edges.length) enter(top.edges[top.at++] as N);
      else {
        order.set(top.node, top.edges);
        path.pop();
      }
    }
  }
  return order;
}
