// One track, and when it is open, what can be done with it.

import type { ComponentChildren, JSX } from "preact";
import { type Active, CutEditor } from "./cut-editor.tsx";
import { coverAddress, isServed } from "./server-link.ts";
import type { Action, Item } from "./view.ts";
import { WholeTrack } from "./whole-track.tsx";

export type Frames = { startFrame?: number; endFrame?: number };

export function Cover({ name }: { name?: string }): JSX.Element {
  return name ? <img class="cover" src={coverAddress(name)} alt="" loading="lazy" /> : <span class="cover" />;
}

interface PanelProps {
  item: Item;
  moved: Frames;
  active: Active;
  onMove(moved: Frames): void;
  onReset(): void;
  onAction(action: Action): void;
}

export const isMoved = (item: Item | undefined, moved: Frames): boolean =>
  (["startFrame", "endFrame"] as const).some((end) => moved[end] !== undefined && moved[end] !== item?.cut?.[end]);

/** A file whose cut has not moved needs no saving. */
export const offersOf = ({ actions, state }: Item, hasMoved: boolean): Action[] =>
  isServed ? actions.filter((action) => action !== "accept" || state !== "have" || hasMoved) : [];

export function Panel({ item, moved, active, onMove, onReset, onAction }: PanelProps): JSX.Element | null {
  const { cut, key, state, file, isAudible } = item;
  if (!isServed) {
    const source = file && `../${file.toWellFormed().split("/").map(encodeURIComponent).join("/")}`;
    // biome-ignore lint/a11y/useMediaCaption: music has no captions
    return source ? <audio controls src={source} preload="metadata" /> : null;
  }
  const hasMoved = isMoved(item, moved);
  const labels: Record<Action, string> = {
    accept: state === "have" ? "Save" : hasMoved ? "Save and accept" : "Accept",
    reject: "Reject",
    "give-up": "Give up",
    again: state === "have" ? "Sounds wrong: record again" : "Want it again",
  };
  return (
    <div class="panel">
      {isAudible && <WholeTrack item={item} moved={hasMoved && cut ? { ...cut, ...moved } : undefined} />}
      {cut &&
        (["start", "end"] as const).map((end) => (
          <CutEditor
            key={end}
            {...{ end, cut, active }}
            itemKey={key}
            frame={moved[`${end}Frame`] ?? cut[`${end}Frame`]}
            onMove={(frame) => onMove({ [`${end}Frame`]: frame })}
          />
        ))}
      <div class="actions">
        {hasMoved && (
          <button type="button" onClick={onReset}>
            Reset
          </button>
        )}
        {offersOf(item, hasMoved)
          .toReversed()
          .map((action) => (
            <button
              type="button"
              key={action}
              class={action === "accept" ? "primary" : action}
              onClick={() => onAction(action)}
            >
              {labels[action]}
            </button>
          ))}
      </div>
    </div>
  );
}

export function Row({
  item,
  onClick,
  children,
}: {
  item: Item;
  onClick(): void;
  children: ComponentChildren;
}): JSX.Element {
  return (
    <article class={`row ${item.state}${children ? " current" : ""}`}>
      <button type="button" class="head" aria-expanded={Boolean(children)} onClick={onClick}>
        <Cover name={item.cover} />
        <span class="about">
          <h3>{item.title}</h3>
          <p>{item.byline}</p>
        </span>
        <span class="facts">{item.facts}</span>
      </button>
      {item.notes.map((note, index) => (
        <p key={note} class="note">
          {note} {index === 0 && <span class="remedy">{item.remedy}</span>}
        </p>
      ))}
      {children}
    </article>
  );
}
