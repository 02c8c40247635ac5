// The notebooks that need attention.

import {
  $,
  Conflict,
  Refusal,
  ask,
  cell,
  click,
  drafts,
  drawStrip,
  figure,
  fill,
  h,
  key,
  marker,
  note,
} from "./page.js";
import { prose, say, shown, typedNumber } from "./page.js";

/** The mark that counts, and the automatic one if it was replaced. */
function standing({ manual, auto, points }) {
  if (manual === null) return auto === null ? "no mark" : `${figure(auto)} / ${figure(points)}`;
  return `typed ${figure(manual)} / ${figure(points)}${auto === null ? "" : ` · automatic ${figure(auto)}`}`;
}

export class AttentionQueue {
  id = "attention";
  case = null;
  index = -1;

  constructor(frame) {
    this.frame = frame;
  }

  get isOpen() {
    return Boolean(this.case);
  }

  async load() {
    await ask("leave", { marker });
    this.entries = (await ask("cases")).entries;
  }

  start(member) {
    if (!member) return this.next();
    const index = this.entries.findIndex(({ members }) => members[0] === member);
    if (index < 0) this.entries.push({ members: [member], status: "marked" }); // saving it took its causes away
    return this.open(index < 0 ? this.entries.length - 1 : index);
  }

  async open(index) {
    this.case = await ask("case", { notebook: this.entries[index].members[0], names: shown.names });
    this.index = index;
    this.entries[index].status = this.case.settled ? "marked" : "waiting";
    this.draft = drafts.get(this.case.id) ?? { scores: {}, comments: {} };
    this.draw();
  }

  reopen() {
    return this.case && this.open(this.index);
  }

  step(by) {
    const index = this.case ? this.index + by : by < 0 ? this.entries.length - 1 : 0;
    say("");
    return this.entries[index] ? this.open(index) : this.next();
  }

  async next() {
    const index = this.entries.findIndex(({ status }, index) => index > this.index && status !== "marked");
    if (index >= 0) return this.open(index);
    Object.assign(this, { case: null, index: -1 });
    this.drawFrame();
    const left = this.entries.some(({ status }) => status !== "marked");
    await this.frame.finished(left && h("p", {}, "A notebook stays here until each of its tests has a mark."));
  }

  key(name) {
    return {
      p: () => ($("#side .named input") ?? $("#side input"))?.select(),
      k: () => this.save(),
      x: () => this.takeAutomatic(),
      Escape: () => (drafts.drop(this.case.id), say(""), this.reopen()),
    }[name];
  }

  /** The tests whose automatic mark was replaced by a saved one. */
  get overridden() {
    return this.case.parts.filter((part) => part.is_test && part.manual !== null && part.auto !== null);
  }

  takeAutomatic() {
    if (!this.overridden.length) throw new Refusal("No saved mark replaces a test's automatic one here.");
    for (const { name } of this.overridden) this.draft.scores[name] = "";
    drafts.set(this.case.id, this.draft);
    this.draw();
    say("The boxes now show the automatic marks. Enter saves that, and Esc brings the typed marks back.");
  }

  /** Enter alone settles nothing, since a marker comes here in the rhythm of the last question. */
  confirm() {
    if (drafts.get(this.case.id)) return this.save();
    if (this.case.settled) return this.next();
    throw new Refusal("Change a mark or write a comment first, or press k to keep the marks as they are.");
  }

  async save() {
    const { id, seen } = this.case;
    const scores = Object.entries(this.draft.scores).map(([name, text]) => [name, typedNumber(text)]);
    for (const [name, score] of scores)
      if (Number.isNaN(score)) throw new Refusal(`The mark of ${name} must be a number.`);
    try {
      const { settled } = await ask("settle", {
        notebook: id,
        seen,
        scores: Object.fromEntries(scores),
        comments: this.draft.comments,
      });
      this.entries[this.index].status = settled ? "marked" : "waiting";
      say(
        settled
          ? "Dealt with. Press b to go back to it."
          : "Saved, but some tests still have no mark, so it stays in this queue.",
        settled ? "saved" : "",
      );
    } catch (error) {
      if (!(error instanceof Conflict)) throw error;
      await this.reopen();
      return say(`Not saved. ${error.message} Enter saves what you see, and Esc drops it.`, "error");
    }
    drafts.drop(id);
    this.frame.saved(id);
    await this.next();
  }

  drawFrame() {
    this.frame.progress(this.entries);
    drawStrip(this.entries, this.index, (index) => this.open(index));
  }

  /** The properties of a box that edits one entry of the draft. */
  bound(kind, name, saved) {
    const oninput = (event) => ((this.draft[kind][name] = event.target.value), drafts.set(this.case.id, this.draft));
    return { value: this.draft[kind][name] ?? saved ?? "", oninput };
  }

  drawPart(part, anyNamed) {
    const score = part.manual ?? part.auto;
    const open = anyNamed ? part.named : part.cells.length > 0 && part.is_test && score !== part.points;
    const comment = part.commented && this.bound("comments", part.commented, part.comment);
    return h(
      "details.part",
      { open },
      h("summary", {}, `${part.name} · ${standing(part)}`),
      part.cells.length ? part.cells.map(cell) : h("p.quiet", {}, "Nothing of the student's is here."),
      prose(part),
      comment &&
        h("textarea", {
          rows: 1,
          ariaLabel: `Comment on ${part.commented}`,
          placeholder: "A comment for the student",
          ...comment,
        }),
    );
  }

  draw() {
    const { id, lesson, who, causes, parts, rest, files, settled } = this.case;
    const anyNamed = parts.some((part) => part.named);
    this.drawFrame();
    const heading = h(
      "div.line",
      {},
      h("b", {}, lesson),
      settled && h("span.badge", {}, "dealt with"),
      h("span.quiet#who", {}, who.join(", ")),
    );
    const after = rest.length && h("details.part", {}, h("summary", {}, "Further cells"), rest.map(cell));
    const advice =
      "There is no notebook to show. Put a readable one into this student's folder in submitted/ and grade again, " +
      "or read the files on the right and type the marks. Press n to see who it is.";
    const isEmpty = parts.every((part) => !part.cells.length && part.auto === null);
    const work = [isEmpty && h("p", {}, advice), parts.map((part) => this.drawPart(part, anyNamed)), after];
    const article = h("article#case", {}, heading, causes.map(note), work);
    fill($("#main"), article).scrollTo(0, 0);
    const mark = (part) =>
      h(
        `label.mark${part.named ? ".named" : ""}`,
        {},
        h("span", {}, part.name, part.auto !== null && h("small.quiet", {}, `automatic: ${figure(part.auto)}`)),
        h("input", {
          name: part.name,
          inputMode: "decimal",
          placeholder: part.auto === null ? "–" : figure(part.auto),
          ...this.bound("scores", part.name, part.manual),
        }),
        h("span", {}, `/ ${figure(part.points)}`),
      );
    const link = ([name, label]) =>
      h("li", {}, h("a", { href: `file/${id}?name=${encodeURIComponent(name)}`, download: "" }, label));
    fill(
      $("#side"),
      h("div.line", {}, h("h3", {}, "Marks"), h("button.plain", click(this.key("p")), key("p"), " Change")),
      h("p.quiet", {}, "A mark that you type replaces the automatic one. Empty the box to restore it."),
      parts.map(mark),
      this.overridden.length && h("button.plain", click(this.key("x")), key("x"), " Take the automatic marks"),
      h("h3", {}, "Files handed in"),
      h("ul", {}, files.map(link)),
      h(
        "div.verdict",
        {},
        h(
          "button.plain",
          click(() => this.save()),
          key("k"),
          this.overridden.length && !drafts.get(id) ? " Keep the typed marks" : " Keep as they are",
        ),
        h(
          "button.primary",
          click(() => this.confirm()),
          key("Enter"),
          " Save",
        ),
      ),
    );
    $("#main").focus();
  }
}
