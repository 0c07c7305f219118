import type { CutEditor, CutEditorSetup } from "./cut-editor.ts";
import type { Item, ReviewState } from "./items.ts";

/** Runs in the browser. Its source is put in the page as it stands, so it may use nothing from outside but its argument. */
export function runReview(makeEditor: (setup: CutEditorSetup) => CutEditor): void {
  const HEADINGS = { doubtful: "Needs a decision", ready: "Ready", rejected: "Rejected" };
  const token = new URLSearchParams(location.search).get("token") ?? "";
  const address = (path: string, query: Record<string, string> = {}): string =>
    `${path}?${new URLSearchParams({ ...query, token })}`;
  const byId = (id: string): HTMLButtonElement => document.getElementById(id) as HTMLButtonElement;
  const status = document.querySelector("output") as HTMLOutputElement;
  const count = (number: number): string => `${number} track${number === 1 ? "" : "s"}`;
  let state: ReviewState = { items: [], missing: [] };
  let rows = new Map<Item, HTMLElement>();
  let open: { item: Item; panel: HTMLElement; editors: CutEditor[]; active: number } | undefined;
  let audio: AudioContext | undefined;
  let isBusy = false;

  /** Strings become text, never markup. */
  function make(tag: string, className: string, ...children: (Node | string | false | undefined)[]): HTMLElement {
    const made = Object.assign(document.createElement(tag), { className });
    made.append(...children.filter((child) => child !== false && child !== undefined));
    return made;
  }
  const button = (className: string, text: string, onclick: () => void): HTMLButtonElement =>
    Object.assign(make("button", className, text) as HTMLButtonElement, { onclick });

  function say(message: string, isFault = false): void {
    status.textContent = message;
    status.classList.toggle("fault", isFault);
  }

  async function ask(path: string, body?: object): Promise<void> {
    if (isBusy) return;
    isBusy = true;
    document.body.ariaBusy = "true";
    say(body ? "Writing…" : "");
    try {
      const response = await fetch(address(path), body && { method: "POST", body: JSON.stringify(body) });
      const reply: { message?: string; state?: ReviewState } = await response.json();
      if (reply.state) show(reply.state);
      say(reply.message ?? "", !response.ok);
    } catch {
      say("slice review does not answer. Is it still running?", true);
    }
    isBusy = false;
    document.body.ariaBusy = "false";
  }

  const isMoved = (): boolean =>
    (open?.editors ?? []).some((editor, end) => editor.frame() !== (end ? open?.item.endFrame : open?.item.startFrame));

  function decide(verdict: "accepted" | "rejected"): void {
    if (!open || (verdict === "rejected" ? open.item.state === "rejected" : open.item.state === "ready" && !isMoved()))
      return;
    const { item, editors } = open;
    void ask("/decide", {
      id: item.id,
      verdict,
      startFrame: editors[0]?.frame() ?? item.startFrame,
      endFrame: editors[1]?.frame() ?? item.endFrame,
    });
  }

  function editorsOf(item: Item, onMove: () => void): CutEditor[] {
    async function load(from: number, to: number): Promise<Float32Array> {
      const response = await fetch(address("/audio", { item: item.id, from: `${from}`, to: `${to}` })).catch(
        () => undefined,
      );
      if (!response?.ok) say("The recording cannot be read.", true);
      return response?.ok ? new Float32Array(await response.arrayBuffer()) : new Float32Array(0);
    }
    const context = (): AudioContext => {
      audio ??= new AudioContext();
      return audio;
    };
    return item.totalFrames === 0
      ? []
      : (["start", "end"] as const).map((end) => makeEditor({ end, item, context, load, onMove, onPlay: silence }));
  }

  function silence(): void {
    for (const editor of open?.editors ?? []) editor.stop();
  }

  function select(item: Item | undefined, isForced = false): void {
    if (item === open?.item) return;
    if (isMoved() && !isForced) {
      say("A cut is moved: save it with A, or reset it with Escape.", true);
      return;
    }
    silence();
    open?.panel.parentElement?.classList.remove("current");
    open?.panel.parentElement?.firstElementChild?.setAttribute("aria-expanded", "false");
    open?.panel.remove();
    open = undefined;
    const row = item && rows.get(item);
    if (!item || !row) return;
    const accept = button("primary", "Accept", () => decide("accepted"));
    const reset = button("", "Reset", () => editors.map((editor) => editor.reset()));
    const refresh = (): void => {
      accept.textContent = item.state === "ready" ? "Save" : isMoved() ? "Save and accept" : "Accept";
      accept.disabled = item.totalFrames === 0 || (item.state === "ready" && !isMoved());
      reset.hidden = !isMoved();
    };
    const editors = editorsOf(item, refresh);
    const gone =
      editors.length === 0 && make("p", "note", "Its recording is gone, so its cuts can be neither heard nor moved.");
    const actions = make(
      "div",
      "actions",
      reset,
      item.state !== "rejected" && button("reject", "Reject", () => decide("rejected")),
      accept,
    );
    const panel = make("div", "panel", ...editors.map(({ element }) => element), gone, actions);
    open = { item, panel, editors, active: 0 };
    for (const [index, { element }] of editors.entries())
      element.addEventListener("focusin", () => open && Object.assign(open, { active: index }));
    row.append(panel);
    row.classList.add("current");
    row.firstElementChild?.setAttribute("aria-expanded", "true");
    refresh();
    (editors[0]?.canvas ?? row.firstElementChild).focus({ preventScroll: true });
    row.scrollIntoView({ block: "nearest" });
  }

  function rowOf(item: Item): HTMLElement {
    const cover = item.cover
      ? Object.assign(make("img", "cover"), { loading: "lazy", alt: "", src: address("/cover", { name: item.cover }) })
      : make("span", "cover");
    const head = make(
      "button",
      "head",
      cover,
      make("span", "about", make("h3", "", item.title), make("p", "", item.byline)),
      make("span", "facts", item.facts),
    );
    head.ariaExpanded = "false";
    head.onclick = () => select(open?.item === item ? undefined : item);
    return make("article", `row ${item.state}`, head, ...item.notes.map((note) => make("p", "note", note)));
  }

  function show(next: ReviewState): void {
    // After a doubt is settled, the next one opens. After any other change, the same track stays open.
    const [last, wasDoubtful] = [open?.item.id, open?.item.state === "doubtful"];
    select(undefined, true);
    state = next;
    const groups = Object.entries(HEADINGS).map(([name, heading]) => ({
      heading,
      items: state.items.filter((item) => item.state === name),
    }));
    const [doubtful, ready] = groups.map(({ items }) => items);
    rows = new Map(groups.flatMap(({ items }) => items).map((item) => [item, rowOf(item)]));
    const section = (heading: string, children: HTMLElement[], ...more: (HTMLElement | false)[]): HTMLElement[] =>
      children.length > 0
        ? [
            make(
              "section",
              "",
              make("header", "", make("h2", "", `${heading} `, make("small", "", `${children.length}`))),
              ...children,
              ...more,
            ),
          ]
        : [];
    const missing = state.missing.map(({ label, reason }) =>
      make("article", "row missing", make("h3", "", label), make("p", "", reason)),
    );
    const command =
      state.missingFile !== undefined &&
      make("p", "", "To record them: ", make("code", "", `record --queue ${state.missingFile}`));
    const [first, ...others] = groups.map(({ heading, items }) =>
      section(
        heading,
        items.flatMap((item) => rows.get(item) ?? []),
      ),
    );
    byId("lists").replaceChildren(...first, ...section("Missing", missing, command), ...others.flat());
    const rest = ready.length > 0 ? ` ${count(ready.length)} ${ready.length === 1 ? "is" : "are"} ready.` : "";
    byId("verdict").textContent =
      (doubtful.length > 0
        ? `${count(doubtful.length)} need${doubtful.length === 1 ? "s" : ""} a decision.`
        : "Nothing needs a decision.") + rest;
    byId("verdict").className = doubtful.length > 0 ? "" : "settled";
    Object.assign(byId("undo"), { disabled: !state.undo, title: state.undo ? `Undo ${state.undo}` : "" });
    const promote = state.library ? `Move ${count(ready.length)} to the library` : "To promote, give -c";
    Object.assign(byId("promote"), {
      textContent: promote,
      title: state.library ?? "",
      hidden: ready.length === 0,
      disabled: !state.library,
    });
    byId("promote").className = doubtful.length === 0 ? "primary" : "";
    select((wasDoubtful ? undefined : state.items.find(({ id }) => id === last)) ?? doubtful[0]);
  }

  byId("undo").onclick = () => ask("/undo", {});
  byId("promote").onclick = () => ask("/promote", {});
  addEventListener("beforeunload", (event) => isMoved() && event.preventDefault());
  document.addEventListener("keydown", (event) => {
    if (
      event.ctrlKey !== event.altKey ||
      event.metaKey ||
      (event.key === " " && (event.target as Element).matches("button"))
    )
      return;
    const items = [...rows.keys()];
    const step = (by: number): void => select(items[open ? items.indexOf(open.item) + by : 0] ?? open?.item);
    const action = {
      arrowdown: () => step(1),
      j: () => step(1),
      arrowup: () => step(-1),
      k: () => step(-1),
      "[": () => open?.editors[0]?.canvas.focus(),
      "]": () => open?.editors[1]?.canvas.focus(),
      a: () => decide("accepted"),
      s: () => decide("accepted"),
      r: () => decide("rejected"),
      u: () => byId("undo").click(),
      escape: () => open?.editors.map((editor) => editor.reset()),
    }[event.key.toLowerCase()];
    // A key that is held down must not decide one track after another.
    if (!(event.repeat && /^[asru]$/i.test(event.key))) action?.();
    if (action || open?.editors[open.active]?.press(event.key, event.shiftKey)) event.preventDefault();
  });
  void ask("/state");
}
