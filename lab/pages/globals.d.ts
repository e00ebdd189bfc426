// The two libraries that the pages load as plain scripts.
declare const Bokeh: any;
declare const X6: any;
