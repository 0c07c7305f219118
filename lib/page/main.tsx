// The page. Served by slice review it has actions and follows the files; as index.html it only shows.

import { type JSX, options, render } from "preact";
import { useEffect, useLayoutEffect, useRef, useState } from "preact/hooks";
import type { Active } from "./cut-editor.tsx";
import { effectsOf } from "./neighbours.ts";
import { Keys, Overview } from "./overview.tsx";
import { type Frames, isMoved, offersOf, Panel, Row } from "./row.tsx";
import { ask, isServed, type ServerReply } from "./server-link.ts";
import type { Action, Item, ItemState, View } from "./view.ts";

const POLL_MS = 1500;
/** A section shows this many tracks at a time. */
const PAGE_ROWS = 50;
/** A second press this soon was meant for the track that has just been decided, not for the one that opened next. */
const DOUBLE_PRESS_MS = 400;
/** A track counts as seen when this much of its row, which has its title, is above the footer. */
const HEAD_PIXELS = 40;
const HEADINGS: Record<ItemState, string> = {
  doubtful: "Needs a decision",
  missing: "Missing",
  unavailable: "Unavailable",
  recorded: "Recorded, not cut yet",
  have: "In the mirror",
  "given-up": "Given up",
};
const STATES = Object.keys(HEADINGS) as ItemState[];
const UNSAVED = "A cut is moved: save it with A, or reset it with Escape.";

const tracks = (count: number): string => `${count.toLocaleString("en")} track${count === 1 ? "" : "s"}`;
/** Letters that Unicode does not part into a plain one and an accent. */
const LETTERS: Record<string, string> = { ø: "o", ł: "l", đ: "d", ð: "d", ı: "i", ß: "ss", æ: "ae", œ: "oe", þ: "th" };
/** Without accents, case, quotes, and a dash between words. Of a pasted link, only its id. */
const plain = (text: string): string =>
  text
    .replace(/\S*spotify\S*[:/](\w{22})\S*/g, "$1")
    .normalize("NFKD")
    .replace(/[\p{M}'‘’`"“”]|(?<=\s)[-–—·](?=\s|$)/gu, "")
    .toLowerCase()
    .replace(/[^ -~]/g, (letter) => LETTERS[letter] ?? letter);
const firstDoubt = ({ items }: View): Item | undefined => items.find(({ state }) => isServed && state === "doubtful");

function verdictText(doubtCount: number, readyCount: number): string {
  const doubts =
    doubtCount > 0
      ? `${tracks(doubtCount)} need${doubtCount === 1 ? "s" : ""} a decision.`
      : "Nothing needs a decision.";
  return readyCount > 0 ? `${doubts} ${tracks(readyCount)} ${readyCount === 1 ? "is" : "are"} ready.` : doubts;
}

function Page({ first }: { first: View }): JSX.Element {
  const [view, setView] = useState(first);
  const [said, say] = useState<ServerReply & { isOutage?: boolean }>({});
  const [filter, setFilter] = useState<{ words: string; state?: ItemState; list?: number; rows: number }>({
    words: "",
    rows: PAGE_ROWS,
  });
  // While a cut is moved, the track stays as it was opened, so that saving it cannot undo another tab's work unseen.
  const [open, setOpen] = useState<{ item?: Item; moved: Frames; takesFocus?: boolean }>({
    item: firstDoubt(first),
    moved: {},
  });
  const [isBusy, setBusy] = useState(false);
  const [active, changedMs] = [useRef<Active["current"]>(undefined), useRef(Number.NEGATIVE_INFINITY)];
  const hasMoved = isMoved(open.item, open.moved);

  const words = plain(filter.words).split(/\s+/).filter(Boolean);
  // A track with an unsaved cut stays in view. Any other that is hidden is no longer open, so no key reaches it.
  const isPinned = ({ key }: Item): boolean => hasMoved && key === open.item?.key;
  const isFound = ({ title, byline, key, lists }: Item): boolean =>
    (filter.list === undefined || lists.includes(filter.list)) &&
    words.every((word) => plain(`${title} ${byline}`).includes(word) || key.toLowerCase() === word);
  const found = view.items.filter((item) => isPinned(item) || isFound(item));
  const groups = STATES.map((state) => ({ state, items: found.filter((item) => item.state === state) }));
  const sections = groups.filter(
    ({ state, items }) => items.some(isPinned) || (items.length > 0 && (filter.state ?? state) === state),
  );
  const current = hasMoved
    ? open.item
    : sections.flatMap(({ items }) => items).find(({ key }) => key === open.item?.key);
  const offers = current ? offersOf(current, hasMoved) : [];
  const { startFrame = 0, endFrame = 0 } = { ...current?.cut, ...open.moved };
  const shown = sections.flatMap(({ items }) => items.slice(0, filter.rows));
  const [doubtCount, readyCount] = [
    view.items.filter(({ state }) => state === "doubtful").length,
    view.items.filter(({ isReady }) => isReady).length,
  ];

  function select(item: Item | undefined): void {
    if (hasMoved) say({ message: UNSAVED, isFault: true });
    else setOpen({ item, moved: {}, takesFocus: true });
  }

  async function send(path: string, body: object, mayHaveMoved = false): Promise<void> {
    if (isBusy) return;
    if (hasMoved && !mayHaveMoved) return say({ message: UNSAVED, isFault: true });
    setBusy(true);
    say({ message: "Writing…" });
    const reply = await ask(path, body);
    const next = reply.view ?? view;
    setView(next);
    // After a doubt is settled the next one opens. After an undo its track opens. After any other change the same track stays open.
    const doubts = view.items.filter(({ state }) => state === "doubtful");
    const after = doubts.slice(doubts.findIndex(({ key }) => key === current?.key));
    const isOpen = (item: Item): boolean =>
      next.items.some(({ key, state }) => key === item.key && state === "doubtful");
    const undone = path === "/undo" ? next.items.find(({ key }) => key === view.undo?.key) : undefined;
    const item =
      undone ??
      (current?.state === "doubtful" || !current ? (after.find(isOpen) ?? firstDoubt(next) ?? current) : current);
    if (!reply.isFault) setOpen({ item, moved: {}, takesFocus: true });
    if (item?.key !== current?.key || item?.state === "doubtful") changedMs.current = performance.now();
    say(reply);
    setBusy(false);
  }

  function act(action: Action): void {
    if (!current || !offers.includes(action) || performance.now() - changedMs.current < DOUBLE_PRESS_MS) return;
    void send("/decide", { id: current.id, action, ...(action === "accept" && open.moved) }, action === "accept");
  }
  const undo = (): void => void (view.undo && send("/undo", { id: view.undo.id }));
  const reset = (): void => setOpen({ item: current, moved: {} });

  function onKey(event: KeyboardEvent): void {
    const target = event.target as HTMLElement;
    const isTyping = target.matches("input") && !/^(Escape|ArrowDown|Enter)$/.test(event.key);
    if (
      isTyping ||
      event.ctrlKey !== event.altKey ||
      event.metaKey ||
      (event.key === " " && target.matches("button, summary, audio"))
    )
      return;
    const focus = (selector: string): void => document.querySelector<HTMLElement>(selector)?.focus();
    const click = (selector: string): void => document.querySelector<HTMLElement>(selector)?.click();
    const step = (by: number): void =>
      select(shown[current ? shown.findIndex(({ key }) => key === current.key) + by : 0] ?? current);
    const action = {
      arrowdown: () => step(1),
      j: () => step(1),
      arrowup: () => step(-1),
      k: () => step(-1),
      "[": () => focus(".start canvas"),
      "]": () => focus(".end canvas"),
      "/": () => focus("input"),
      p: () => click(".toggle"),
      m: () => click(".next-mark"),
      a: () => act("accept"),
      s: () => act("accept"),
      r: () => act("reject"),
      g: () => act("give-up"),
      u: undo,
      escape: () => (target.matches("input") ? target.blur() : reset()),
    }[event.key.toLowerCase()];
    // A key that is held down must not decide one track after another, nor any key one that is scrolled away.
    const row = document.querySelector(".current");
    const { top = 0, bottom = 1 } = row?.getBoundingClientRect() ?? {};
    const { top: footerTop = innerHeight } = document.querySelector("footer")?.getBoundingClientRect() ?? {};
    const isUnseen = (bottom <= 0 || top + HEAD_PIXELS > footerTop) && /^[asrg]$/i.test(event.key);
    if (!isUnseen && !(event.repeat && /^[asrgu]$/i.test(event.key))) action?.();
    const isEdit = !action && current?.cut && active.current?.press(event.key, event.shiftKey);
    if (isUnseen || isEdit)
      (isEdit ? row?.querySelector(`.${active.current?.end}`) : row)?.scrollIntoView({ block: "nearest" });
    if (action || isEdit) event.preventDefault();
  }

  useLayoutEffect(() => {
    document.onkeydown = onKey;
    // A button that the mouse has pressed must not keep the focus, or Space would press it again.
    document.onclick = ({ detail, target }) => void (detail > 0 && (target as Element).closest("button")?.blur());
    window.onbeforeunload = (event) => void (hasMoved && event.preventDefault());
  });
  useLayoutEffect(() => {
    const row = open.takesFocus ? document.querySelector(".current") : undefined;
    (row?.querySelector<HTMLElement>(`.${active.current?.end} canvas`) ?? row?.querySelector("button"))?.focus({
      preventScroll: true,
    });
    row?.scrollIntoView({ block: "nearest" });
  }, [current?.id, open.takesFocus && open]);
  useEffect(() => {
    async function poll(): Promise<void> {
      const reply = document.hidden ? {} : await ask("/view");
      if (reply.view) setView(reply.view);
      say((last) => (reply.isFault ? { ...reply, isOutage: true } : last.isOutage ? {} : last));
      setTimeout(poll, POLL_MS);
    }
    if (isServed) setTimeout(poll, POLL_MS);
  }, []);

  const chip = (state: ItemState | undefined, count: number): JSX.Element => (
    <button
      type="button"
      key={state}
      class={`chip ${state ?? ""}`}
      aria-pressed={filter.state === state}
      onClick={() => setFilter({ ...filter, state })}
    >
      {state?.replace("-", " ") ?? "all"} <small>{count.toLocaleString("en")}</small>
    </button>
  );
  const panel = current && (
    <Panel
      key={current.id}
      item={current}
      moved={open.moved}
      active={active}
      onAction={act}
      onReset={reset}
      onMove={(moved) => setOpen((last) => ({ item: current, moved: { ...last.moved, ...moved } }))}
    />
  );
  return (
    <>
      <main aria-busy={isBusy}>
        <header>
          <div>
            <h1>Your mirror</h1>
            <p id="verdict" class={doubtCount + view.warnings.length > 0 ? "" : "settled"}>
              {verdictText(doubtCount, readyCount)}
            </p>
            {!isServed && (
              <p id="written">This page was written on {view.writtenAt}. slice review shows the mirror as it is now.</p>
            )}
          </div>
          {isServed && (
            <div class="actions">
              <button
                type="button"
                id="undo"
                disabled={!view.undo}
                title={view.undo && `Undo ${view.undo.text}`}
                onClick={undo}
              >
                Undo
              </button>
              {readyCount > 0 && (
                <button
                  type="button"
                  id="promote"
                  class={doubtCount > 0 ? "" : "primary"}
                  title={view.library}
                  onClick={() => send("/promote", {})}
                >
                  Move {tracks(readyCount)} to the library
                </button>
              )}
            </div>
          )}
        </header>
        <Overview view={view} chosen={filter.list} onChoose={(list) => setFilter({ ...filter, list })} />
        <search>
          <input
            type="search"
            placeholder="Search titles, artists and albums, or paste a link"
            aria-label="Search"
            onInput={({ currentTarget }) => setFilter({ ...filter, words: currentTarget.value })}
          />
          {chip(undefined, found.length)}
          {groups
            .filter(({ state, items }) => items.length > 0 || state === filter.state)
            .map(({ state, items }) => chip(state, items.length))}
        </search>
        {sections.length === 0 && <p>No track is found.</p>}
        {sections.map(({ state, items }) => (
          <section key={state}>
            <h2>
              {HEADINGS[state]} <small>{items.length.toLocaleString("en")}</small>
            </h2>
            {items
              .filter(({ key }, index) => index < filter.rows || key === current?.key)
              .map((item) => (
                <Row key={item.key} item={item} onClick={() => select(item.key === current?.key ? undefined : item)}>
                  {item.key === current?.key && panel}
                </Row>
              ))}
            {items.length > filter.rows && (
              <button type="button" onClick={() => setFilter({ ...filter, rows: 4 * filter.rows })}>
                Show more
              </button>
            )}
          </section>
        ))}
      </main>
      <footer>
        <output class={said.isFault ? "fault" : ""}>{said.message}</output>
        {current?.cut &&
          effectsOf(current.cut, startFrame, endFrame).map(({ side, text }) => (
            <p key={side} class="note effect">
              {text}
            </p>
          ))}
        <Keys item={current} offers={offers} canUndo={view.undo !== undefined} />
      </footer>
    </>
  );
}

// A change is drawn before the next key arrives.
options.debounceRendering = queueMicrotask;
render(
  <Page first={JSON.parse(document.getElementById("view")?.textContent ?? "")} />,
  document.getElementById("page") as HTMLElement,
);
