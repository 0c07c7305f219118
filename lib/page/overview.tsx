// The top of the page: each list with its progress, the last nights, and the next command.

import type { JSX } from "preact";
import { Cover } from "./row.tsx";
import { isServed } from "./server-link.ts";
import type { Action, Item, View } from "./view.ts";

interface Props {
  view: View;
  /** The list whose tracks alone are shown. */
  chosen?: number;
  onChoose(list: number | undefined): void;
}

export function Overview({ view: { lists, nights, next, warnings }, chosen, onChoose }: Props): JSX.Element {
  return (
    <>
      {warnings.map((warning) => (
        <p key={warning} class="note warning" role="alert">
          {warning}
        </p>
      ))}
      <div class="overview">
        <section aria-label="Lists">
          {lists.map(({ name, have, wanted, text, covers }, at) => (
            <button
              type="button"
              key={name}
              class="list"
              aria-pressed={chosen === at}
              onClick={() => onChoose(chosen === at ? undefined : at)}
            >
              <span class={covers.length > 1 ? "covers many" : "covers"}>
                {(covers.length > 0 ? covers : [undefined]).map((cover) => (
                  <Cover key={cover} name={cover} />
                ))}
              </span>
              <div>
                <h2>{name}</h2>
                <progress value={have} max={wanted || 1} aria-label={name} />
                <p>{text}</p>
              </div>
            </button>
          ))}
        </section>
        <section class="nights">
          <h2>Last nights</h2>
          {nights.length === 0 && <p>None has been recorded yet.</p>}
          {nights.map(({ when, text, isFailed }) => (
            <p key={when} class={isFailed ? "night failed" : "night"}>
              <strong>{when}</strong> {text}
            </p>
          ))}
          {next && (
            <p class="next">
              Next: <code>{next}</code>
            </p>
          )}
        </section>
      </div>
    </>
  );
}

/** Only those that can do something now. */
export function Keys({ item, offers, canUndo }: { item?: Item; offers: Action[]; canUndo: boolean }): JSX.Element {
  const [isAudible, hasCut] = [isServed && item?.isAudible, isServed && item?.cut];
  const all: [keys: string, meaning: string, works: unknown][] = [
    ["↑ ↓", "track", true],
    ["P", "play", isAudible],
    ["M", "hear the mark", isAudible && item?.marks.length],
    ["[ ]", "start, end", hasCut],
    ["← →", "move", hasCut],
    ["+ −", "zoom", hasCut],
    [", . Space", "hear the cut", hasCut],
    ["A", "accept", offers.includes("accept")],
    ["R", "reject", offers.includes("reject")],
    ["G", "give up", offers.includes("give-up")],
    ["U", "undo", isServed && canUndo],
    ["/", "search", true],
  ];
  return (
    <details open={innerWidth > 760}>
      <summary>Keys</summary>
      {all
        .filter(([, , works]) => works)
        .map(([keys, meaning]) => (
          <span key={keys}>
            {keys.split(" ").map((key) => (
              <kbd key={key}>{key}</kbd>
            ))}{" "}
            {meaning}
          </span>
        ))}
      {!isServed && <span>To decide anything, run slice review.</span>}
    </details>
  );
}
