"""The views worth stopping at: G-EFA (Munishwar and Abu-Ghazaleh), decided on the true frustum."""

from ptzd.planning.geometry.views.find import View, ViewSet, aim_at, find_views, rough_views

__all__ = ["View", "ViewSet", "aim_at", "find_views", "rough_views"]
