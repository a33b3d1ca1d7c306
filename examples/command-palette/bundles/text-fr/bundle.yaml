name: example.text.fr
version: 1.0.0
label: French for the text commands
fragmentHost: { name: example.text, version: ^1.0.0 }
