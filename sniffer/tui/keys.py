"""The viewer's keys. The footer shows those with a short name; the help lists them all."""

from textual.binding import Binding

_KEYS = [
    ("question_mark,f1", "help", "Help", "this help"),
    ("q", "app.quit", "Quit", "quit; offers to save first"),
    ("s,ctrl+s", "save", "Save", "save as pcapng, with comments and the Decode As choice"),
    ("space", "pause", "Pause", "live: follow the newest frame, or pause the list; capturing goes on"),
    ("k", "stop", "Stop", "live: stop capturing"),
    ("slash", "filter", "Filter", "type a display filter; Tab completes, ↑ recalls"),
    ("escape", "clear", "", "clear the filter"),
    ("equals_sign", "filter_field", "", "filter on the selected field's value"),
    ("c", "conversation", "", "follow the selected frame's conversation"),
    ("f,ctrl+f", "search", "", "search for text or hex bytes"),
    ("n", "search_on(1)", "", "next match"),
    ("N", "search_on(-1)", "", "previous match"),
    ("e", "next_finding(1)", "Fault", "next frame with a finding"),
    ("E", "next_finding(-1)", "", "previous frame with a finding"),
    ("r", "partner", "Pair", "jump between request and reply"),
    ("g", "go_to", "", "go to a frame by its number"),
    ("d", "decode_as", "Decode as", "what was detected and why; decode as something else"),
    ("a", "everything", "", "list foreign traffic too, or not"),
    ("t", "clock", "", "times from the start, or of day"),
    ("T", "tags", "", "load tag names from a CSV file"),
    ("z", "zoom", "", "give the focused half the whole screen, or not"),
    ("w", "workbench", "Edit", "workbench: edit a copy of the frame; nothing is sent"),
    ("m", "comment", "", "comment on the frame"),
    ("y", "copy", "", "copy the frame as hex, text or a literal"),
    ("p", "paste", "", "decode pasted hex; pasting anywhere does that too"),
    ("x", "export", "", "export: CSV, for Wireshark, the doctor's report"),
    ("o", "app.close_capture", "", "close this capture and open another"),
]
KEYS = [Binding(key, action, name, show=bool(name), tooltip=about) for key, action, name, about in _KEYS]
