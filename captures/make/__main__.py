from captures.make import files

for path, data in files().items():
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(data)
