// A layered drawing of a directed graph: columns by longest path, then rows chosen so that few lines cross.

export const NODE_HEIGHT = 34;
const COLUMN_GAP = 84;
const ROW_GAP = 12;
/** The room that a line takes where it passes through a column. */
const LANE_HEIGHT = 2;
const SWEEPS = 8;

export interface Link {
  readonly from: string;
  readonly to: string;
}

export interface Box {
  x: number;
  /** Of its middle. */
  y: number;
  width: number;
}

export interface Layout {
  readonly boxes: ReadonlyMap<string, Box>;
  /** For each link, the boxes that it passes from left to right, its ends included. */
  readonly routes: ReadonlyMap<Link, readonly Box[]>;
  readonly width: number;
  readonly height: number;
}

/** A node, or a lane that carries lines through a column. */
interface Slot extends Box {
  readonly column: number;
  readonly height: number;
  readonly neighbours: Slot[];
}

/** Takes each node's width by its id. Links point right, save those that close a cycle. */
export function layOut(widths: ReadonlyMap<string, number>, links: readonly Link[]): Layout {
  const depths = depthsOf([...widths.keys()], links);
  const deepest = Math.max(0, ...depths.values());
  const columns: Slot[][] = Array.from({ length: deepest + 1 }, () => []);
  const addSlot = (column: number, width: number, height: number): Slot => {
    const slot = { x: 0, y: 0, width, height, column, neighbours: [] };
    columns[column]?.push(slot);
    return slot;
  };
  const boxes = new Map<string, Slot>();
  for (const [id, width] of widths) boxes.set(id, addSlot(deepest - (depths.get(id) ?? 0), width, NODE_HEIGHT));

  // Lines to the same node share their lanes, which keeps a much-required bundle from filling the picture.
  const lanes = new Map<string, Slot>();
  const routes = new Map<Link, Slot[]>();
  for (const link of links) {
    const ends = [boxes.get(link.from), boxes.get(link.to)] as [Slot, Slot];
    const [left, right] = ends.sort((a, b) => a.column - b.column);
    const route = [left];
    for (let column = left.column + 1; column < right.column; column++) {
      const key = `${column} ${link.to}`;
      const lane = lanes.get(key) ?? addSlot(column, 0, LANE_HEIGHT);
      lanes.set(key, lane);
      route.push(lane);
    }
    route.push(right);
    join(route);
    routes.set(link, route);
  }
  arrange(columns);
  return { boxes, routes, ...place(columns) };
}

/** The length of the longest path from each node. */
function depthsOf(ids: readonly string[], links: readonly Link[]): Map<string, number> {
  const depths = new Map<string, number>();
  const visit = (id: string): number => {
    const known = depths.get(id);
    if (known !== undefined) return known;
    depths.set(id, -1); // A link back to a node still being visited adds nothing.
    const depth = Math.max(0, ...links.filter(({ from }) => from === id).map(({ to }) => visit(to) + 1));
    depths.set(id, depth);
    return depth;
  };
  for (const id of ids) visit(id);
  return depths;
}

function join(route: readonly Slot[]): void {
  route.reduce((left, right) => {
    if (!left.neighbours.includes(right)) {
      left.neighbours.push(right);
      right.neighbours.push(left);
    }
    return right;
  });
}

/** Sweeps to and fro, and moves each slot towards its neighbours in the column just arranged. */
function arrange(columns: readonly Slot[][]): void {
  for (const column of columns) stack(column);
  for (let sweep = 0; sweep < SWEEPS; sweep++) {
    const side = sweep % 2 === 0 ? 1 : -1;
    for (const column of side === 1 ? columns.toReversed() : columns) {
      for (const slot of column) {
        const near = slot.neighbours.filter((other) => other.column === slot.column + side);
        const guides = near.length > 0 ? near : slot.neighbours;
        if (guides.length > 0) slot.y = guides.reduce((sum, { y }) => sum + y, 0) / guides.length;
      }
      stack(column.sort((a, b) => a.y - b.y));
    }
  }
}

/** Keeps the order, and parts the slots that overlap: each run of them is centred where its slots want to be. */
function stack(column: readonly Slot[]): void {
  const runs: { slots: Slot[]; top: number; height: number }[] = [];
  for (const slot of column) {
    const height = slot.height + ROW_GAP;
    let run = { slots: [slot], top: slot.y - height / 2, height };
    for (let above = runs.at(-1); above && above.top + above.height > run.top; above = runs.at(-1)) {
      runs.pop();
      const slots = [...above.slots, ...run.slots];
      const top = (above.top * above.slots.length + (run.top - above.height) * run.slots.length) / slots.length;
      run = { slots, top, height: above.height + run.height };
    }
    runs.push(run);
  }
  for (let { slots, top } of runs) {
    for (const slot of slots) {
      slot.y = top + (slot.height + ROW_GAP) / 2;
      top += slot.height + ROW_GAP;
    }
  }
}

/** Gives the slots of a column one x and one width, and moves the whole to the origin. */
function place(columns: readonly Slot[][]): { width: number; height: number } {
  const slots = columns.flat();
  const top = slots.reduce((least, { y, height }) => Math.min(least, y - height / 2), Number.POSITIVE_INFINITY);
  let x = 0;
  for (const column of columns) {
    const width = Math.max(0, ...column.map((slot) => slot.width));
    for (const slot of column) Object.assign(slot, { x, width, y: Math.round(slot.y - top) });
    x += width + COLUMN_GAP;
  }
  return { width: x - COLUMN_GAP, height: slots.reduce((most, { y, height }) => Math.max(most, y + height / 2), 0) };
}
