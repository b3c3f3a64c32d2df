"""From .pyx text to a cached extension module."""

from tbcompile.build.cache import cache_folder, cached_text, trim_cache
from tbcompile.build.cpu import lane_count
from tbcompile.build.modules import load_module

__all__ = ["cache_folder", "cached_text", "lane_count", "load_module", "trim_cache"]
