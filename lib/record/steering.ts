// The state machine that decides what to do to the player. It has no I/O: the driver carries out its actions.

import { isRuin } from "../track/impairments.ts";
import { albumRunOf } from "./agenda.ts";
import { endErrand, isPlayedOut, listen } from "./listening.ts";
import { debts, MAX_STEPS_BACK, settle } from "./retakes.ts";
import { fits, leads, type Situation, type State, type Step, since } from "./states.ts";

/** How long record waits: for a player that was just launched to load a track, for one to appear, and for a fault to pass. */
const WAIT_SEC = { launch: 2, player: 60, fault: 120 };

type Waiting = Extract<State, { name: "waiting" }>;

const fail = (state: State, reason: string): Step => [state, { type: "end", reason, isFailure: true }];

function finish({ plan, agenda, frame }: Situation): Step {
  if (plan.mode === "follow") return [{ name: "listening", sinceFrame: frame, met: [] }];
  const done = plan.mode === "queue" ? "the queue is done" : "all that was planned is done";
  const reason = agenda.errands.length > 0 ? "no other track would end in time" : done;
  return [
    { name: "choosing", sinceFrame: frame },
    { type: "end", reason },
  ];
}

function wait(state: Waiting, now: Situation): Step {
  const { player, plan, agenda, frame } = now;
  const { sinceFrame, appearedFrame = frame, hasQuit } = state;
  if (!player.owner) {
    if (leads(now) && hasQuit && agenda.errands.length + now.unjudged.length + debts(now).length === 0)
      return finish(now);
    if (plan.errands.length === 0 || hasQuit === false || since(now, sinceFrame) < WAIT_SEC.player) return [state];
    if (hasQuit) return fail(state, "The player quit, and did not come back. (mpv needs --idle.)");
    return fail(state, "No player appeared. Start it before record, or name yours with --player.");
  }
  const mustStart = hasQuit === undefined && (plan.play || plan.errands.length > 0);
  if (!leads(now) && !mustStart) return [{ name: "listening", sinceFrame, met: [] }];
  if (!player.track && since(now, appearedFrame) < WAIT_SEC.launch) return [{ ...state, appearedFrame }];
  return leads(now)
    ? [{ name: "choosing", sinceFrame: frame }]
    : [state, { type: "start", errand: agenda.errands.shift() }];
}

/** The player is at rest. Retakes come before new errands. */
function choose(state: State, now: Situation): Step {
  const { errands } = now.agenda;
  if (now.fault) return since(now, state.sinceFrame) < WAIT_SEC.fault ? [state] : fail(state, now.fault.message);
  // The latest first: one start from rest inside a gapless album places all the joins before it.
  const debt = debts(now).at(-1);
  if (debt) return [state, settle(now, debt)];
  const index = errands.findIndex(({ info }) => fits(now, info?.lengthMs));
  if (index < 0) return now.unjudged.length > 0 ? [state] : finish(now);
  const [errand] = errands.splice(index, 1);
  return [state, { type: "start", errand, target: { through: albumRunOf(errand, errands[index]) } }];
}

/** The errand that the player was on goes back on the agenda, as far as it is not done. */
function losePlayer(state: State, now: Situation): Step {
  const last = now.plays.at(-1);
  const isCutShort = last !== undefined && !last.isSkippedByRecord && !isPlayedOut(now, last, now.frame);
  if (state.name === "listening" && state.errand) {
    if (state.met.length === 0 || (state.errand.isList && isCutShort)) now.agenda.errands.unshift(state.errand);
    else endErrand(state, now);
  }
  return [{ name: "waiting", sinceFrame: now.frame, hasQuit: isCutShort || leads(now) }];
}

/** The next state, and what to do on the way there. */
export function steer(state: State, now: Situation): Step {
  const recent = now.takes.slice(-MAX_STEPS_BACK).flatMap(({ impairments }) => impairments);
  if (leads(now) && recent.some((one) => one.cause === "overlap" && isRuin(one)))
    return fail(state, "The player fades one track into the next. Turn off crossfade and Automix in the player.");
  if (state.name === "waiting") return wait(state, now);
  // A player that is replaced at once is never seen to be absent.
  if (!now.player.owner || (now.quitFrame ?? -1) > state.sinceFrame) return losePlayer(state, now);
  return state.name === "choosing" ? choose(state, now) : listen(state, now);
}
