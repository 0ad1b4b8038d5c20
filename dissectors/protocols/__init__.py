"""One module or package per family of protocols. Each lists what it offers in PROTOCOLS."""
