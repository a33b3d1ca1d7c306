import { parseState, STATES, type State, suggest } from "bundlehost.items";
import type { Validator } from "bundlehost.validation";

export const statusValidator: Validator<readonly State[]> = {
  description: 'Checks that the status just before this one is among those listed under "status".',
  prepare(check) {
    const { status } = check.options;
    const words: unknown[] = Array.isArray(status) ? status : check.text("status", "[Candidate, Recorded]").split(",");
    if (words.length === 0)
      throw check.problem("status", "no status is listed", "write: status: [Candidate, Recorded]");
    return words.map(String).map((word) => {
      const state = parseState(word);
      if (state) return state;
      throw check.problem(
        "status",
        `"${word.trim()}" is not a status`,
        suggest(word.trim(), STATES, `use ${STATES.join(", ")}`),
      );
    });
  },
  validate(_item, { options: allowed, endorsements }) {
    const wrong = endorsements.find(({ previous }) => !previous || !allowed.includes(previous.state));
    if (!wrong) return true;
    const before = wrong.previous ? `It was ${wrong.previous.state}` : "It had no status";
    return {
      passed: false,
      message: `${before} just before ${wrong.state}, and should have been ${allowed.join(" or ")}`,
    };
  },
};
