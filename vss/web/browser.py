"""Callbacks that run in the browser, from assets/modules/."""

from typing import Any

from dash import clientside_callback


def browser_callback(page: str, function: str, *dependencies: Any, module: str | None = None) -> None:
    """Has Dash call a function of assets/modules/`module`.js, but only while the element with the id `page` exists.

    Even a loaded module arrives a moment later, and by then the user may have left the page. The module is by default
    the page's own. The function gets the inputs and states, and Dash's callback context as `this`.
    """
    script = f"""async (...values) => {{
        const context = dash_clientside.callback_context;
        const module = await import("vss/{module or page}.js");
        if (!document.getElementById("{page}")) throw dash_clientside.PreventUpdate;
        return module.{function}.apply(context, values);
    }}"""
    clientside_callback(script, *dependencies)
