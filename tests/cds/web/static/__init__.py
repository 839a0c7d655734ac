"""The pages' scripts, in a real Chromium. This is a package so that its tests share one browser."""
