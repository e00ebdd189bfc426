// A Bokeh figure in the page's style, whose glyphs are fed by name.

import { colour, download, element } from "./text.js";

export const FONT = getComputedStyle(document.body).fontFamily;

export const numbers = (values) => values.map((value) => value ?? NaN);

// Bokeh would typeset a label in which it finds the delimiters of TeX, so they are broken up.
const plain = (label) => label?.replace(/[$\\]/g, "$&\u200b");

export class Plot {
  constructor(xLabel, yLabel, options = {}) {
    this.sources = new Map();
    this.prefix = "";
    this.figure = Bokeh.Plotting.figure({
      sizing_mode: "stretch_both",
      tools: [],
      toolbar_location: null,
      outline_line_color: null,
      x_range: new Bokeh.Range1d({ start: 0, end: 1 }),
      y_range: new Bokeh.Range1d({ start: 0.1, end: 1 }),
      x_axis_label: plain(xLabel) ?? null,
      y_axis_label: plain(yLabel),
      min_border_left: 58,
      min_border_right: 12,
      min_border_top: 8,
      ...options,
    });
    for (const axis of [...this.figure.xaxes, ...this.figure.yaxes]) {
      axis.setv({
        axis_line_color: null,
        major_tick_line_color: null,
        minor_tick_line_color: null,
        major_tick_out: 0,
        major_label_text_color: colour("muted"),
        major_label_text_font: FONT,
        major_label_text_font_size: "12px",
        axis_label_text_color: colour("muted"),
        axis_label_text_font: FONT,
        axis_label_text_font_size: "12px",
        axis_label_text_font_style: "normal",
      });
    }
    this.figure.xgrid.grid_line_color = null;
    this.figure.ygrid.grid_line_color = "#e8ecf2";
  }

  // `columns` are the glyph's properties that come from data, each from a column of the same name.
  add(name, Glyph, columns, style) {
    const data = Object.fromEntries(columns.map((column) => [column, []]));
    const source = new Bokeh.ColumnDataSource({ name: this.prefix + name, data });
    this.sources.set(name, source);
    const fields = Object.fromEntries(columns.map((column) => [column, { field: column }]));
    this.figure.add_glyph(new Glyph({ ...fields, ...style }), source);
  }

  set(name, data) {
    this.sources.get(name).data = data;
  }

  span(axis, start, end) {
    this.figure[`${axis}_range`].setv({ start, end });
  }

  show(target) {
    const view = Bokeh.Plotting.show(this.figure, target);
    const button = (label, content) =>
      element(
        "button",
        { onclick: async () => download(`plot.${label.toLowerCase()}`, await content()) },
        label,
      );
    const image = async () => (await view).export("png", true).to_blob();
    target.append(
      element(
        "div",
        { className: "exports" },
        button("PNG", image),
        button("CSV", () => this.csv()),
      ),
    );
    return this;
  }

  // A row for each value that is drawn, under the name of its series.
  csv() {
    const flat = (values) =>
      [...values].flatMap((value) => (value?.length && !value.trim ? [...value] : value));
    const quoted = (text) =>
      `"${String(text)
        .replace(/^[=+@-]/, "'$&")
        .replaceAll('"', '""')}"`;
    const series = [...this.sources].map(([name, { data }]) => [name, Object.entries(data)]);
    const keys = [...new Set(series.flatMap(([, columns]) => columns.map(([key]) => key)))];
    const rows = series.flatMap(([name, columns]) => {
      const values = new Map(columns.map(([key, column]) => [key, flat(column)]));
      const cell = (value) =>
        typeof value === "string" ? quoted(value) : Number.isFinite(value) ? value : "";
      const [first] = values.values();
      return first.map((_, index) => [quoted(name), ...keys.map((key) => cell(values.get(key)?.[index]))]);
    });
    return new Blob([[["series", ...keys], ...rows].map((row) => `${row.join(",")}\n`).join("")]);
  }
}
