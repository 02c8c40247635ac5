// One question, for the whole class.

import { $, Conflict, Refusal, ask, cell, click, count, dialog, drafts, drawStrip, figure, fill, h } from "./page.js";
import { key, marker, note, prose, say, shown, typedNumber } from "./page.js";
import { editRubric } from "./rubric.js";

const COMMENT_KEYS = [..."qwertyui"];
const BATCH = 40; // how many answers the server is offered at a time, to find one that is free
const paragraphs = (text) =>
  text
    .split(/\n\s*\n/)
    .map((it) => it.trim())
    .filter(Boolean);

export class QuestionQueue {
  answer = null;
  index = -1;

  constructor(frame, id) {
    Object.assign(this, { frame, id });
  }

  get isOpen() {
    return Boolean(this.answer);
  }

  ask(name, given) {
    return ask(name, { question: this.id, ...given });
  }

  async load() {
    Object.assign(this, await this.ask("queue"));
  }

  place(members) {
    const wanted = new Set(members);
    const holds = (entry) => entry.members.some((member) => wanted.has(member));
    const waiting = this.entries.findIndex((entry) => holds(entry) && entry.status !== "marked");
    return waiting >= 0 ? waiting : this.entries.findIndex(holds);
  }

  start(member) {
    return member && this.place([member]) >= 0 ? this.open(this.place([member])) : this.next();
  }

  async fetch(indices, skip) {
    const groups = indices.map((index) => this.entries[index].members);
    const { passed, answer, rubric } = await this.ask("open", { marker, groups, skip, names: shown.names });
    passed.forEach((entry, offset) => (this.entries[indices[offset]] = entry));
    if (!answer) return false;
    const { members, status, score } = answer;
    Object.assign(this, { answer, rubric, index: indices[passed.length] });
    this.entries[this.index] = { members, status, score };
    this.resume();
    this.draw();
    return true;
  }

  async open(index) {
    const { members } = this.entries[index];
    try {
      await this.fetch([index], false);
    } catch (error) {
      if (!(error instanceof Conflict)) throw error;
      await this.load();
      await (this.place(members) < 0 ? this.next() : this.fetch([this.place(members)], false));
    }
  }

  reopen() {
    return this.answer && this.open(this.index);
  }

  step(by) {
    const index = this.answer ? this.index + by : by < 0 ? this.entries.length - 1 : 0;
    say("");
    return this.entries[index] ? this.open(index) : this.next();
  }

  /** The next answer that needs a mark. Before saying that there is none, look at the class afresh. */
  async next(fresh = false) {
    const every = this.entries.map((_, offset) => (this.index + 1 + offset) % this.entries.length);
    const waiting = every.filter((index) => this.entries[index].status !== "marked");
    try {
      while (waiting.length) if (await this.fetch(waiting.splice(0, BATCH), true)) return;
    } catch (error) {
      if (!(error instanceof Conflict) || fresh) throw error;
    }
    if (fresh) return this.finish();
    await this.load();
    await this.next(true);
  }

  async finish() {
    Object.assign(this, { answer: null, index: -1 });
    await ask("leave", { marker });
    this.drawFrame();
    const marked = this.entries.filter((entry) => entry.status === "marked");
    const scores = marked.flatMap(({ members, score }) => members.map(() => score));
    const mean = (scores.reduce((sum, score) => sum + score, 0) / scores.length).toFixed(2);
    const lines = [
      scores.length &&
        `${count(scores.length, "answer")} marked, with a mean of ${mean} out of ${figure(this.rubric.points)}.`,
      marked.length < this.entries.length &&
        "The rest are open on another page. The arrow keys reach them all the same. " +
          "If that page has just crashed, it lets go within 20 seconds; then choose this question again.",
      this.unanswered && `Unanswered, and so scored 0: ${this.unanswered}.`,
      this.unread && `Without a notebook to read: ${this.unread}. See Needs attention, or grade again.`,
    ];
    await this.frame.finished(lines.filter(Boolean).map((line) => h("p", {}, line)));
  }

  /** Start from the saved mark, or from what was entered for this very answer and never saved. */
  resume() {
    const { members, digest, ticks, typed, decided, comment } = this.answer;
    const kept = drafts.get(members[0]);
    this.draft = { digest, ticks: { ...ticks }, typed: typed === null ? "" : String(typed), decided, comment };
    Object.assign(this, { saved: JSON.stringify(this.draft), dropped: null });
    if (kept) Object.assign(this.draft, kept.digest === digest ? kept : { comment: kept.comment });
    const known = this.rubric.items.map((item) => item.id);
    for (const id of Object.keys(this.draft.ticks)) if (!known.includes(id)) delete this.draft.ticks[id];
  }

  get isEdited() {
    return JSON.stringify(this.draft) !== this.saved;
  }

  get score() {
    const sum = this.rubric.items.reduce((total, item) => total + item.points * (this.draft.ticks[item.id] ?? 0), 0);
    const typed = typedNumber(this.draft.typed);
    return typed ?? (this.draft.decided ? Math.min(Math.max(sum, 0), this.rubric.points) : null);
  }

  change(changes) {
    Object.assign(this.draft, changes);
    if (this.isEdited) drafts.set(this.answer.members[0], this.draft);
    else drafts.drop(this.answer.members[0]);
    this.drawDraft();
  }

  tick(item, share) {
    const ticks = { ...this.draft.ticks, [item.id]: share };
    if (this.draft.ticks[item.id] === share) delete ticks[item.id];
    this.change({ ticks, typed: "", decided: Object.keys(ticks).length > 0 });
  }

  toggleComment(text) {
    const now = paragraphs(this.draft.comment);
    this.change({ comment: (now.includes(text) ? now.filter((it) => it !== text) : [...now, text]).join("\n\n") });
  }

  /** The earlier comments that hold the words being typed. */
  completions() {
    const words = this.draft.comment
      .split(/\n\s*\n/)
      .at(-1)
      .trim()
      .toLowerCase();
    const found = this.rubric.comments.filter(({ text }) => words && text.toLowerCase().includes(words));
    return found.some(({ text }) => text.toLowerCase() === words) ? [] : found;
  }

  keyInBox(name, box) {
    const [first] = name === "Tab" && box.id === "comment" ? this.completions() : [];
    return (
      first &&
      (() => this.change({ comment: [...paragraphs(this.draft.comment).slice(0, -1), first.text].join("\n\n") }))
    );
  }

  key(name, shift) {
    const { items, comments } = this.rubric;
    if (/^[1-9]$/.test(name)) return items[name - 1] && (() => this.tick(items[name - 1], shift ? 0.5 : 1));
    const comment = comments[COMMENT_KEYS.indexOf(name)];
    if (comment) return () => this.toggleComment(comment.text);
    const all = Object.fromEntries(items.filter((item) => item.points > 0).map((item) => [item.id, 1]));
    return {
      a: () => this.change({ ticks: all, typed: "", decided: true }),
      0: () => this.change({ ticks: {}, typed: "", decided: true }),
      c: () => this.writeComment(),
      p: () => $("#typed").select(),
      m: () => editRubric(this),
      o: () => this.showNotebook(),
      Escape: () => this.dropDraft(),
      Delete: () => this.unmark(),
      Backspace: () => this.unmark(),
    }[name];
  }

  /** Esc also leaves a box, so it is easily pressed once too often. */
  dropDraft() {
    if (!this.isEdited) return this.dropped && (this.change(this.dropped), say(""));
    this.dropped = { ...this.draft };
    this.change(JSON.parse(this.saved));
    say("What you had not saved is dropped. Press Esc again to get it back.");
  }

  writeComment() {
    const last = paragraphs(this.draft.comment).at(-1);
    if (this.rubric.comments.some(({ text }) => text === last))
      $("#comment").value = `${this.draft.comment.trim()}\n\n`;
    $("#comment").focus();
  }

  async showNotebook() {
    const { members } = this.answer;
    const { cells } = await this.ask("notebook", { member: members[0] });
    const title = `All that ${members[1] ? "one of these students" : "this student"} wrote in the lesson`;
    dialog(
      h("h2", {}, title),
      cells.map((view) => [h("h3", {}, view.name || "A cell of their own"), cell(view)]),
    );
  }

  async unmark() {
    const { members, seen, score } = this.answer;
    if (
      score === null ||
      !window.confirm(`Take away the mark of ${figure(score)} from ${count(members.length, "answer")}?`)
    )
      return;
    await this.ask("unmark", { members, seen });
    await this.reopen();
    say("The mark was taken away.");
  }

  async confirm() {
    const { members, seen, status } = this.answer;
    const { ticks, comment } = this.draft;
    if (status === "marked" && !this.isEdited) return this.next();
    if (this.score === null) throw new Refusal("Tick an item first, or press 0 for no points.");
    if (Number.isNaN(this.score)) throw new Refusal(`A mark must be a number from 0 to ${figure(this.rubric.points)}.`);
    const given = { members, seen, ticks, comment, typed: typedNumber(this.draft.typed), version: this.rubric.version };
    try {
      this.entries[this.index] = await this.ask("save", given);
    } catch (error) {
      if (!(error instanceof Conflict)) throw error;
      return this.recover(error);
    }
    drafts.drop(members[0]);
    this.frame.saved(members[0]);
    const { score } = this.entries[this.index];
    say(
      `Saved ${figure(score)}${members[1] ? ` for ${members.length} identical answers` : ""}. Press b to go back to it.`,
      "saved",
    );
    await this.next();
  }

  /** Show how things now stand, with the marker's own ticks and comment still in place. */
  async recover(conflict) {
    const [{ members }, draft] = [this.answer, this.draft];
    await this.load();
    const index = this.place(members);
    if (index < 0) await this.next();
    else {
      drafts.drop(members[0]);
      drafts.set(this.entries[index].members[0], draft);
      await this.open(index);
    }
    const isSame = index >= 0 && this.answer.status === "marked" && !this.isEdited;
    if (isSame) return say("This answer has that very mark already. Press Enter to go on.", "saved");
    const choice = index >= 0 && this.isEdited ? " Enter saves what you see, and Esc drops it." : "";
    say(`Not saved. ${conflict.message}${choice}`, "error");
  }

  drawFrame() {
    this.frame.progress(this.entries);
    drawStrip(this.entries, this.index, (index) => this.open(index));
  }

  draw() {
    const { members, who, notes, cells, elsewhere } = this.answer;
    this.drawFrame();
    this.asked ??= h("details.prompt", { open: true }, h("summary", {}, "The question"), prose(this.prompt));
    this.modelled ??=
      this.model && h("details.model", { open: true }, h("summary", {}, "Model answer"), prose(this.model));
    const heading = [
      h("b", {}, `Answer ${this.index + 1} of ${this.entries.length}`),
      members[1] && h("span.badge", {}, `${members.length} identical answers, marked as one`),
      shown.source && h("span.badge", {}, "as typed"),
      h("span.quiet#who", {}, who.join(", ")),
    ];
    const others = elsewhere.length && [h("h3", {}, "Elsewhere in this student's notebook"), elsewhere.map(cell)];
    const more = h("div#more", { hidden: true }, "↓ The answer goes on");
    const article = h("article#answer", {}, h("div.line", {}, heading), notes.map(note), cells.map(cell), others, more);
    article.dataset.member = members[0];
    fill($("#main"), this.prompt.html && this.asked, article, this.modelled).scrollTo(0, 0);
    this.watch(article, more);
    this.drawRubric();
    $("#main").focus();
  }

  /** Say so while the end of the answer is out of view. */
  watch(article, more) {
    const end = article.appendChild(h("div"));
    this.watcher?.disconnect();
    this.watcher = new IntersectionObserver((seen) => (more.hidden = seen.at(-1).isIntersecting), {
      root: $("#main"),
      rootMargin: "100000px 0px 20px",
    });
    this.watcher.observe(end);
  }

  drawRubric() {
    const { items, comments, warnings, notes, points } = this.rubric;
    const tickable = (item, index) =>
      h(
        "button.item",
        {
          role: "checkbox",
          ...click(() => this.tick(item, { undefined: 1, 1: 0.5, 0.5: 0.5 }[this.draft.ticks[item.id]])),
        },
        key(index < 9 ? String(index + 1) : "·"),
        prose(item),
        h("b.worth"),
      );
    const forget = (text) => async () => (
      (this.rubric = await this.ask("forget_comment", { text })),
      this.drawRubric()
    );
    const reusable = (comment, index) =>
      h(
        "div.reusable",
        {},
        h(
          "button.item",
          { role: "checkbox", ...click(() => this.toggleComment(comment.text)) },
          key(COMMENT_KEYS[index] ?? "·"),
          prose(comment),
        ),
        h(
          "button.plain",
          { title: "Take off this list. Students who got it keep it.", ...click(forget(comment.text)) },
          "×",
        ),
      );
    const box = (field) => ({ oninput: (event) => this.change({ [field]: event.target.value }) });
    const shortcut = (name, label) => h("button.plain", click(this.key(name)), key(name), ` ${label}`);
    fill(
      $("#side"),
      h("div.line", {}, h("h3", {}, "Rubric"), shortcut("a", "All"), shortcut("0", "None"), shortcut("m", "Edit")),
      warnings.map(note),
      h("div#items", {}, items.map(tickable)),
      notes.html && prose(notes),
      h("p.quiet", {}, key("Shift"), " with a number gives half of that item."),
      h("div.line", {}, h("h3", {}, "Comment"), shortcut("c", "Write")),
      h("textarea#comment", {
        rows: 2,
        ariaLabel: "Comment",
        placeholder: "The student will read this.",
        ...box("comment"),
      }),
      h("div#comments", {}, comments.map(reusable)),
      h(
        "div.verdict",
        {},
        h(
          "label",
          { title: "Type the points yourself" },
          key("p"),
          h("input#typed", { inputMode: "decimal", ariaLabel: "Points", ...box("typed") }),
          ` / ${figure(points)}`,
        ),
        h("span.quiet#state"),
        h(
          "button.primary",
          click(() => this.confirm()),
          key("Enter"),
          h("span#action"),
        ),
      ),
    );
    this.drawDraft();
  }

  drawDraft() {
    const { draft, answer, rubric } = this;
    rubric.items.forEach((item, index) => {
      const [button, share] = [$("#items").children[index], draft.ticks[item.id]];
      button.ariaChecked = share === 1 ? "true" : share ? "mixed" : "false";
      button.lastChild.textContent =
        share === 0.5 ? `½ of ${figure(item.points)}` : `${share ? "✓ " : ""}${figure(item.points)}`;
    });
    const matching = document.activeElement.id === "comment" ? this.completions() : [];
    rubric.comments.forEach((comment, index) => {
      const row = $("#comments").children[index];
      row.hidden = matching.length > 0 && !matching.includes(comment);
      row.firstChild.ariaChecked = paragraphs(draft.comment).includes(comment.text);
      row.querySelector("kbd").textContent = comment === matching[0] ? "Tab" : (COMMENT_KEYS[index] ?? "·");
    });
    for (const field of ["comment", "typed"])
      if ($(`#${field}`).value !== draft[field]) $(`#${field}`).value = draft[field];
    $("#typed").placeholder = this.score === null ? "–" : figure(this.score);
    const stands = answer.status === "marked" && !this.isEdited;
    const earlier = answer.score === null ? "" : `Saved: ${figure(answer.score)}`;
    $("#state").textContent = stands ? "Saved" : earlier || (this.isEdited ? "Not saved yet" : "");
    $("#action").textContent = stands ? " Next" : earlier ? " Replace" : " Save";
  }
}
