// One track, and when it is open, what can be done with it.

import type { ComponentChildren, JSX, RefObject } from "preact";
import { CutEditor, type Press } from "./cut-editor.tsx";
import { effectsOf } from "./neighbours.ts";
import { coverAddress, isServed } from "./server-link.ts";
import type { Action, Item } from "./view.ts";

export type Frames = { startFrame?: number; endFrame?: number };

export function Cover({ name }: { name?: string }): JSX.Element {
  return name ? <img class="cover" src={coverAddress(name)} alt="" loading="lazy" /> : <span class="cover" />;
}

interface PanelProps {
  item: Item;
  moved: Frames;
  active: RefObject<Press | undefined>;
  onMove(moved: Frames): void;
  onReset(): void;
  onAction(action: Action): void;
}

export const isMoved = (item: Item | undefined, moved: Frames): boolean =>
  (["startFrame", "endFrame"] as const).some((end) => moved[end] !== undefined && moved[end] !== item?.cut?.[end]);

export function Panel({ item, moved, active, onMove, onReset, onAction }: PanelProps): JSX.Element | null {
  const { cut, key, state, actions, file } = item;
  if (!isServed) {
    const source = file && `../${file.toWellFormed().split("/").map(encodeURIComponent).join("/")}`;
    // biome-ignore lint/a11y/useMediaCaption: music has no captions
    return source ? <audio controls src={source} preload="metadata" /> : null;
  }
  const { startFrame = 0, endFrame = 0 } = { ...cut, ...moved };
  const hasMoved = isMoved(item, moved);
  const labels: Record<Action, string> = {
    accept: state === "have" ? "Save" : hasMoved ? "Save and accept" : "Accept",
    reject: "Reject",
    "give-up": "Give up",
    again: state === "have" ? "Sounds wrong: record again" : "Want it again",
  };
  return (
    <div class="panel">
      {cut && (
        <CutEditor
          end="start"
          itemKey={key}
          cut={cut}
          frame={startFrame}
          active={active}
          onMove={(frame) => onMove({ startFrame: frame })}
        />
      )}
      {cut && (
        <CutEditor
          end="end"
          itemKey={key}
          cut={cut}
          frame={endFrame}
          active={active}
          onMove={(frame) => onMove({ endFrame: frame })}
        />
      )}
      {cut &&
        effectsOf(cut, startFrame, endFrame).map(({ side, text }) => (
          <p key={side} class="note effect">
            {text}
          </p>
        ))}
      <div class="actions">
        {hasMoved && (
          <button type="button" onClick={onReset}>
            Reset
          </button>
        )}
        {actions.toReversed().map((action) => (
          <button
            type="button"
            key={action}
            class={action === "accept" ? "primary" : action}
            disabled={action === "accept" && state === "have" && !hasMoved}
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
