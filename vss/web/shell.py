"""What surrounds every page: the HTML document, the navigation and the theme."""

import json
from pathlib import Path

import dash
import dash_mantine_components as dmc
from dash import dcc, html

from vss.plots import theme
from vss.web.components import icon

# The 2-D traces alone, which a browser evaluates in a fraction of the second that all of plotly.js takes.
# dcc.Graph uses it too. It is the file of the npm package plotly.js-cartesian-dist-min, unchanged.
PLOTLY_PATH = "/assets/vendor/plotly-cartesian-4.1.1.min.js"

_TAGLINE = (
    "Another radar's chirps cross ours and bury the objects. This takes the two apart, after Toth, Leitinger and "
    "Witrisal, “Variational Signal Separation for Automotive Radar Interference Mitigation” (2024)."
)

_MANTINE = {
    "fontFamily": theme.FONT,
    "headings": {"fontFamily": theme.FONT, "fontWeight": "600"},
    "primaryColor": "blue",
    "primaryShade": 8,
    "defaultRadius": "md",
    "colors": {
        "dark": [
            *("#dfe3ea", "#b9c0cc", "#98a1b0", "#6b7485", "#3a4150"),
            *("#2d333f", "#232833", "#1a1e27", "#12151c", "#0d1016"),
        ]
    },
}

# The theme is set before the first paint, under the key and the attribute that Mantine uses.
_DOCUMENT = """<!DOCTYPE html>
<html lang="en">
<head>
{%metas%}
<title>{%title%}</title>
<link rel="icon" href="/assets/icons/logo.svg">
<link rel="preload" href="/assets/fonts/inter-latin.woff2" as="font" crossorigin>
<script type="importmap">{"imports": {"vss/": "/assets/modules/"}}</script>
<script>
window.vssTheme = THEME;
document.documentElement.dataset.mantineColorScheme = localStorage.getItem("mantine-color-scheme-value")?.match(
  /light|dark/)?.[0] ?? (matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light");
</script>
<script id="plotly-script" async src="PLOTLY"></script>
PRELOADS
{%css%}
</head>
<body>
{%app_entry%}
<noscript>The dashboard needs JavaScript.</noscript>
<footer>{%config%}{%scripts%}{%renderer%}</footer>
</body>
</html>"""


def index_page(assets: Path) -> str:
    """Dash's `index_string`, with the figures' theme for the JavaScript."""
    shared = {
        "colours": theme.COLOURS,
        "labels": theme.LABELS,
        "marks": theme.MARKS,
        "markStyle": theme.MARK_STYLE,
        "crowd": theme.CROWD,
        "mapScale": theme.MAP_SCALE,
        "template": theme.TEMPLATE,
        "config": theme.GRAPH_CONFIG,
    }
    modules = sorted(path.relative_to(assets).as_posix() for path in assets.glob("modules/**/*.js"))
    preloads = "\n".join(f'<link rel="modulepreload" href="/assets/{module}">' for module in modules)
    return _DOCUMENT.replace("PLOTLY", PLOTLY_PATH).replace("PRELOADS", preloads).replace("THEME", json.dumps(shared))


def layout() -> dmc.MantineProvider:
    """Call it once, after the pages are registered."""
    links = [
        dmc.NavLink(label=page["name"], href=page["path"], active="exact" if page["path"] == "/" else "partial")
        for page in dash.page_registry.values()
    ]
    header = html.Header(
        [
            dcc.Link([html.Img(src="/assets/icons/logo.svg", alt=""), "vss"], href="/", className="brand"),
            html.Nav(links, **{"aria-label": "Pages"}),  # type: ignore[arg-type]
            html.Span(_TAGLINE, className="tagline"),
            dmc.ColorSchemeToggle(
                lightIcon=icon("sun"),
                darkIcon=icon("moon"),
                id="theme-toggle",
                variant="subtle",
                color="gray",
                **{"aria-label": "Switch between the light and the dark theme"},
            ),
        ],
        className="masthead",
    )
    return dmc.MantineProvider([header, dash.page_container], theme=_MANTINE, defaultColorScheme="auto")
