"""The Explore page: its controls, its runs and what it exports. assets/modules/explore.js holds its state."""
