// The top of the page: each list with its progress, the last nights, and the next command.

import type { JSX } from "preact";
import { Cover } from "./row.tsx";
import type { View } from "./view.ts";

export function Overview({ view: { lists, nights, next, warnings } }: { view: View }): JSX.Element {
  return (
    <>
      {warnings.map((warning) => (
        <p key={warning} class="note">
          {warning}
        </p>
      ))}
      <div class="overview">
        <section aria-label="Lists">
          {lists.map(({ name, have, wanted, text, covers }) => (
            <div key={name} class="list">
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
            </div>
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

const KEYS = [
  ["↑ ↓", "track"],
  ["[ ]", "start, end"],
  ["← →", "move"],
  ["+ −", "zoom"],
  [", . Space", "hear before, after, across"],
  ["A", "accept"],
  ["R", "reject"],
  ["G", "give up"],
  ["U", "undo"],
  ["/", "search"],
];

export function Keys({ isServed }: { isServed: boolean }): JSX.Element {
  return (
    <details open={innerWidth > 760}>
      <summary>Keys</summary>
      {(isServed ? KEYS : [KEYS[0], KEYS[KEYS.length - 1]]).map(([keys, meaning]) => (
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
