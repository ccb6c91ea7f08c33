"""Measuring a report in headless Chromium, with its scripts off, as a mail preview shows it."""

import html
import json
import os
import re
import shutil
import subprocess

import pytest

FLAGS = "--headless --disable-gpu --no-first-run --disable-background-networking --disable-component-update"
# A window cannot be as narrow as a phone, and a frame can.
FRAME = """<iframe sandbox="allow-same-origin" style="width:{width}px;border:0" srcdoc="{page}" onload="
  const page = this.contentDocument;
  page.querySelectorAll('details').forEach(folded => folded.open = true);
  document.title = JSON.stringify({{
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
    charts: [...page.querySelectorAll('svg')].filter(svg => svg.getBoundingClientRect().height > 99).length,
    text: page.body.innerText,
  }})"></iframe>"""


def measure(report, width, folder):
    """The pixels by which the page overflows, how many charts show, and its text, all unfolded."""
    browser = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if not browser and not os.environ.get("CI"):
        pytest.skip("Chromium is not installed")
    frame = folder / "frame.html"
    framed = FRAME.format(width=width, page=html.escape(report.read_text(encoding="utf-8")))
    frame.write_text(f'<meta charset="utf-8">{framed}', encoding="utf-8")
    as_root = ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    command = [browser, *FLAGS.split(), *as_root, f"--user-data-dir={folder / 'profile'}", "--dump-dom"]
    dom = subprocess.run([*command, frame.as_uri()], capture_output=True, check=True, timeout=120).stdout
    return json.loads(html.unescape(re.search(r"<title>(.*?)</title>", dom.decode(), re.DOTALL)[1]))
