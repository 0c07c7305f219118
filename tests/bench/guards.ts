// The guards on the paths that delete or replace a file. Each row has the guard's text, what stands there without it,
// and words from the name of a test that must then fail.

export const GUARDS = {
  "system/discard.ts": [
    ["if (!isOwn) throw", "if (false) throw", "passed off as ours"],
    ["if (isThere(to)) throw", "if (false) throw", "a move replaces nothing"],
    ["  check?.();\n  rmSync", "  rmSync", "stays if the check fails"],
    ["  check?.();\n  dropCopy", "  dropCopy", "stays if the check fails"],
    ["isOneName || !haveSameBytes", "!haveSameBytes", "only a true copy"],
    [" || !haveSameBytes(path, kept))", ")", "only a true copy"],
    [" && digest === orNothing(() => digestOfFile(path))", "", "digest or stamp"],
    [" && stamp === stampOfFile(path)", "", "digest or stamp"],
    ["if (!aside) throw", "if (!aside) return undefined;\nif (!aside) throw", "digest or stamp"],
    ["while (isThere(asidePath(aside, count))) count++;", "", "side by side"],
    ["  clear(path, proof);\n  const fd", "  const fd", "digest or stamp"],
    ["if (changed) throw", "if (false) throw", "between the proof and the deleting"],
    ["if (existsSync(wavPath)) return;", "", "its logs stay"],
  ],
  "slice/holdings.ts": [
    ["if (!decoded.isWhole) {", "if (false) {", "a damaged file keeps its recording"],
    ["share >= least", "true", "a file of other audio"],
    ["sound && card.sound === sound && ", "", "in the place of ours"],
    ["(card.isAccepted || take.cards.includes(card))", "true", "two nights hold other music"],
    [
      'if (next === "cut" && state === "have")',
      'if (next === "cut" && state === "have") return {};\nif (false)',
      "a better take replaces it",
    ],
    [
      "return { keeps: track.badFiles",
      "return { loses: track.badFiles",
      "keeps a recording that has a track that is not sliced",
    ],
    ['{ keeps: "with an undecided doubt" }', "{}", "a doubt keeps its recording"],
    ['{ keeps: "that cannot be judged" }', "{}", "a track that cannot be judged"],
    ['{ keeps: "whose decision is not carried out yet" }', "{}", "is not carried out yet"],
    ["if (!decoded) return", "if (!decoded) return undefined;\nif (!decoded) return", "cannot be checked"],
    ["fault && fault !== OTHER_AUDIO && best.includes(file)", "false", "lossy copy does not make up"],
    ["stamps.set(file.path, stamp);", "", "between the proof and the deleting"],
    ["plays.length === 0 && peakDb !== null", "false", "has sound and an empty log"],
    ["unexplained.length > 0", "false", "not accounted for"],
  ],
  "slice/encode/course.ts": [
    ["if (Math.abs(length - others[0].length) > SLACK) return 0;", "", "a file with other music after it"],
    ["sum(stretch) / stretch.length <= SAME_DB", "true", "no other piece"],
  ],
  "slice/clean.ts": [
    ["isDone(other) && other.stamp === one.stamp", "true", "only the recordings that it offered"],
    ["const done = agreed.filter(isDone);", "const done = agreed;", "only the recordings that it offered"],
    ["|| !(await askYesNo(", "|| !(await String(", "goes only on --yes"],
    ["unlock === false || ", "", "is locked on another machine"],
    ["open.has(realPath(source.recording)) || ", "", "is open in srs's ffmpeg"],
    [" || stampOf(source) !== stamp", "", "grows while"],
    ['isDryRun ? "list" : "delete"', '"delete"', "a dry run of the week", "slice/slice.ts"],
  ],
  "slice/promote.ts": [
    [
      "{ aside: asideIn(output, relative(library, path)) }",
      '{ stamp: require("../system/files.ts").stampOfFile(path) }',
      "sounded wrong does not count again",
    ],
    ["copies.filter(isBad)", "copies", "in the library beside the new format"],
    ["if (objection || (twin && !isDone))", "if (twin && !isDone)", "a damaged file is not promoted"],
    ["if (idOf() !== id) throw", "if (false) throw", "when the share goes", "library/index.ts"],
    ["      check();\n      for (const", "      for (const", "between two tracks"],
    ["hasHeld)).isAway)", "hasHeld)).isAway && false)", "is empty now is not written to"],
    ["if (!readdirSync(dirname(to)).some(isCoverName))", "if (true)", "cover stays alone"],
  ],
  "slice/deliver.ts": [
    [" && takes.some((take) => take.cards.includes(card))", "", "--force keeps a file"],
    ["!card.hasForeignTags && ", "", "that a new cut took over"],
    [
      "{ digest: canBeCutAgain ? card.digest : undefined,",
      '{ stamp: require("../system/files.ts").stampOfFile(path),',
      "--force keeps a file",
    ],
  ],
  "slice/plan.ts": [
    ["existsSync(path) && !isInOutput(path, mirror)", "false", "nothing is replaced in a library"],
    [" || isOccupied", "", "a file that is no track"],
  ],
  "slice/reconcile.ts": [
    [
      "discard(path, { aside: asideIn(output, home) })",
      'discard(path, { stamp: require("../system/files.ts").stampOfFile(path) })',
      "a rejected file is set aside",
    ],
  ],
  "mirror/undo.ts": [
    ["(hasSource || isAside) && ", "", "once its recording is gone"],
    ["digests.includes(digest)", "true", "undo leaves a file that has changed"],
    [" && (!journal || journalStands(journal, output))", "", "an old decision is not undone"],
  ],
  "mirror/state.ts": [["!needsLossless || !isLossyName(path)", "true", "lossy copy does not make up"]],
  "mirror/claims.ts": [["best.get(path)?.track === tracks[at]", "true", "one file stands for one"]],
  "mirror/chores.ts": [
    [
      "wish.sounds?.includes(sound) === true && !later.some((card) => card.sound === sound)",
      "later.length === 0",
      "sounded wrong does not count again",
    ],
  ],
  "mirror/mirror.ts": [
    ['text === "" || ', "", "gives up no track"],
    ['text.includes("\\0") || ', "", "gives up no track"],
    [" || isTorn", "", "gives up no track"],
  ],
  "library/listing.ts": [
    ["Buffer.from(basename(path)), body", "body", "the user has copied stays"],
    ["isOurs ? old?.stamp : undefined", "old?.stamp", "the user has copied stays"],
  ],
  "cli/command.ts": [['beaten.push("promote", "clean");', "void 0;", "copies in another folder"]],
};
