/** Markup that is safe to put in a page. Only `html` and `trusted` make it. It comes in pieces, so that a long page is never in memory whole. */
export interface Html {
  pieces(): Iterable<string>;
}

type Part = Html | string | number | undefined | false | Iterable<Part>;

function* render(part: Part): Generator<string> {
  if (typeof part !== "object") yield part === undefined || part === false ? "" : Bun.escapeHTML(part);
  else if ("pieces" in part) yield* part.pieces();
  else for (const one of part) yield* render(one);
}

/** A template in which every value is text, unless it is itself `Html`. */
export function html(strings: TemplateStringsArray, ...parts: Part[]): Html {
  return { pieces: () => render(strings.map((string, index) => [trusted(string), parts[index]])) };
}

/** For our own style sheet and script. */
export const trusted = (markup: string): Html => ({ pieces: () => [markup] });
