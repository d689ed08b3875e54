"""The run viewer: what jobs send to it, and its place in a page. assets/modules/viewer.js draws it."""
