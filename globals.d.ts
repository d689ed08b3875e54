// What the page has before the modules run: see vss/web/shell.py.
declare var vssTheme: any;
declare var dash_clientside: any;
declare var Plotly: any;
