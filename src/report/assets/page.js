// Joins the views into a page, and holds what the reader has selected.
"use strict";

class Page {
  /** `extras` are views to put under the overview. `onSelect` may take over the redrawing. */
  constructor({ extras = [], onSelect = () => this.draw() } = {}) {
    this.selection = { set: null, link: null, measure: "gainDb", constellation: null, moment: 0 };
    const select = (change) => {
      Object.assign(this.selection, change);
      onSelect();
    };
    const channel = channelView();
    const run = runView(select, channel);
    const matrix = matrixView(select, channel.cards.slice(0, 2));
    this.views = [overviewView(), ...extras, matrix, linkView(), channel, run, recordView()];
    document.body.append(html("main", {}, this.views.map((view) => view.element)));
  }

  /** Draws `model`, or else the last one again. Each view gets the same scene. */
  draw(model = this.model) {
    this.model = model;
    const set = model.sets.find(({ name }) => name === this.selection.set) ?? model.sets[0];
    const scene = { ...this.selection, model, set };
    if (set) {
      scene.ends = endsOf(set, model.run?.config);
      scene.links = linksOf(set, scene.ends);
      const drawable = scene.links.filter(({ index }) => set.links[index]);
      const strongest = drawable.reduce((a, b) => ((b.gainDb ?? -Infinity) > (a.gainDb ?? -Infinity) ? b : a));
      scene.link = scene.links[this.selection.link] ?? strongest;
      scene.place = placeOf(scene);
      Object.assign(this.selection, { set: set.name, link: scene.link.index });
    }
    this.views.forEach((view) => view.update(scene));
  }
}
