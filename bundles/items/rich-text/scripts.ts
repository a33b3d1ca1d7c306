import { groupRuns, type Run, textOf } from "./model.js";

const pairs = (from: string, to: string): Map<string, string> =>
  new Map([...from].map((character, index) => [character, to.charAt(index)]));

const SCRIPTS = {
  sup: {
    sign: "^",
    forms: pairs(
      "0123456789+-−–=()abcdefghijklmnoprstuvwxyz®™*†‡°",
      "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁻⁻⁼⁽⁾ᵃᵇᶜᵈᵉᶠᵍʰⁱʲᵏˡᵐⁿᵒᵖʳˢᵗᵘᵛʷˣʸᶻ®™*†‡°",
    ),
  },
  sub: { sign: "_", forms: pairs("0123456789+-−–=()aehijklmnoprstuvx", "₀₁₂₃₄₅₆₇₈₉₊₋₋₋₌₍₎ₐₑₕᵢⱼₖₗₘₙₒₚᵣₛₜᵤᵥₓ") },
};

/**
 * Spells raised and lowered text in characters, so that it keeps its meaning in any format and when it is copied from
 * one: 10⁹ and H₂O where Unicode has the forms, and otherwise 10^(2.5) and x_(b).
 */
export function spellScripts(runs: readonly Run[], depth = 0): Run[] {
  return groupRuns(runs, depth).flatMap(({ mark, runs: group }) => {
    if (!mark) return group;
    const inner = spellScripts(group, depth + 1);
    if (mark.kind !== "sup" && mark.kind !== "sub") return inner;
    const { sign, forms } = SCRIPTS[mark.kind];
    const whole = textOf(inner);
    // Unicode has no lowered c, and HbA₁c is how people write it.
    const isName = mark.kind === "sub" && /^\d+[a-z]$/.test(whole);
    if (isName || [...whole.replace(/\s/g, "")].every((character) => forms.has(character))) {
      return inner.map(({ text, marks }) => ({ text: text.replace(/./g, (c) => forms.get(c) ?? c), marks }));
    }
    const marks = group[0]?.marks.slice(0, depth + 1) ?? [];
    return [{ text: `${sign}(`, marks }, ...inner, { text: ")", marks }];
  });
}
